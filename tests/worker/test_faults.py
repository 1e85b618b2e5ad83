"""Faults dealt to real processes, on the embedded set-up and on PostgreSQL with Redis.

The tests of one set-up share a service, so each also shows that the faults before it left nothing broken.
"""

import json
import os
import resource
import signal
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta

import pytest
from celery import Celery
from django.conf import settings
from django.test.client import MULTIPART_CONTENT

from tests.schedules import samples
from tests.worker.drills import DrillService, Gate
from tests.worker.servers import free_port, running_postgresql, running_redis
from tests.worker.service import living_processes, upload_body, wait_for
from webapp.jobs.doorbell import RUN_JOB, TICK

LIMITS = {"PODIUM_MAX_JOB_MIB": "2048", "PODIUM_MAX_UPLOAD_MIB": "1"}


class Embedded:
    def __init__(self, folder, stack):
        self.service = DrillService(folder, **LIMITS)
        self.broker = self.service.home / "broker.sqlite3"
        self.client = {"broker_url": f"sqlite:///{self.broker}", "broker_transport": "webapp.jobs.broker:Transport"}

    def stop_broker(self):
        """A folder in the file's place, which nothing can open."""

        def replace():
            self.broker.unlink(missing_ok=True)
            with suppress(FileExistsError):  # a sweep has made the file again
                self.broker.mkdir()
            return self.broker.is_dir()

        wait_for(replace)

    def start_broker(self):
        self.broker.rmdir()

    def expire_unacknowledged(self, connection):
        """It has no visibility time-out, and a delivered message is never seen again."""


class Servers:
    def __init__(self, folder, stack):
        self.port, self.redis = free_port(), stack.enter_context(ExitStack())
        self.start_broker()
        broker, database = f"redis://127.0.0.1:{self.port}/0", stack.enter_context(running_postgresql())
        self.service = DrillService(folder, DATABASE_URL=database, CELERY_BROKER_URL=broker, **LIMITS)
        options = {"global_keyprefix": "postgres:", "visibility_timeout": 0.001}
        self.client = {"broker_url": broker, "broker_transport_options": options}

    def stop_broker(self):
        self.redis.close()

    def start_broker(self):
        self.redis.enter_context(running_redis(self.port))

    def expire_unacknowledged(self, connection):
        """What each consumer does every 100 s for messages older than the time-out, here done now and for all."""
        channel = connection.default_channel
        held = set(wait_for(lambda: channel.client.zrange(channel.unacked_index_key, 0, -1)))

        def restored():
            channel.qos.restore_visible(interval=1)
            return held - set(channel.client.zrange(channel.unacked_index_key, 0, -1))

        wait_for(restored)


@pytest.fixture(scope="module", params=[Embedded, Servers], ids=["embedded", "servers"])
def set_up(request, tmp_path_factory):
    with ExitStack() as stack:
        chosen = request.param(tmp_path_factory.mktemp("faults"), stack)
        stack.enter_context(chosen.service).start().stock()
        yield chosen


@pytest.fixture
def site(set_up):
    yield set_up.service
    print(set_up.service.log.read_text()[-6000:])


@pytest.fixture
def sender(set_up):
    with Celery(set_as_current=False, fixups=[]) as client:
        client.conf.update(set_up.client, task_default_queue=settings.CELERY["task_default_queue"])
        yield client


def test_a_worker_killed_mid_job(site):
    number, gate = site.drill()
    os.kill(gate.reached(), signal.SIGKILL)
    gate.reached(attempt=2)
    assert site.job(number)["outputs"] == []
    gate.open()
    site.stored_once(number)
    wait_for(lambda: not list((site.home / "scratch").glob(f"job-{number}-*")))


def test_the_whole_service_killed_and_restarted(site):
    drills = [site.drill() for _ in range(3)]  # two run and one is queued
    wait_for(lambda: sum(len(gate.attempts) for _, gate in drills) >= 2)
    processes = [site.process.pid, *site.descendants()]
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
    site.process.wait()
    wait_for(lambda: not set(processes) & living_processes().keys())
    for _, gate in drills:
        gate.open()
    site.start()
    for number, _ in drills:
        site.stored_once(number)


def test_the_broker_restarted_and_emptied(set_up, site):
    running, gate = site.drill()
    gate.reached()
    set_up.stop_broker()
    logged = len(site.log.read_text())
    try:
        wait_for(lambda: f"did not take {TICK}" in site.log.read_text()[logged:])  # a later test needs the beat back
        unheard, unheard_gate = site.drill()
        unheard_gate.open()
        gate.open()
        site.stored_once(running)
        assert site.job(unheard)["status"] == "queued"
    finally:
        set_up.start_broker()
    site.stored_once(unheard)


def test_a_message_delivered_twice(site, sender):
    number, gate = site.drill()
    sender.send_task(RUN_JOB, [number])
    gate.reached()
    sender.send_task(RUN_JOB, [number])
    site.passes_a_drill()  # on the other process, which by then has had the copies
    gate.open()
    site.stored_once(number)
    sender.send_task(RUN_JOB, [number])
    site.passes_a_drill()
    assert len(gate.attempts) == 1


def test_jobs_longer_than_the_visibility_time_out(set_up, site, sender):
    drills = [site.drill() for _ in range(3)]
    wait_for(lambda: sum(len(gate.attempts) for _, gate in drills) >= 2)
    with sender.connection_for_write() as connection:
        set_up.expire_unacknowledged(connection)
    for _, gate in drills:
        gate.open()
    for number, gate in drills:
        site.stored_once(number)
        assert len(gate.attempts) == 1


def test_a_job_that_always_crashes_is_told_from_one_in_a_long_kernel(site):
    busy, busy_gate = site.drill("spin")
    busy_gate.reached()
    number, gate = site.drill("crash")
    job = site.ended(number)
    assert (job["status"], len(gate.attempts), site.results(number)) == ("errored", 3, 0)
    assert "died 3 times" in job["error"]

    assert site.rows(f"SELECT status, attempt FROM jobs_job WHERE id = {busy}") == [("running", 1)]
    busy_gate.open()
    (busy_gate.folder / "pipe").write_text("")
    site.stored_once(busy)


def test_a_job_past_the_memory_limit(site):
    job = site.ended(site.drill("overeat")[0])
    assert job["status"] == "failed" and "limit of 2048 MiB" in job["error"]


def test_a_cancelled_job_that_does_not_listen_frees_its_process(site):
    number, gate = site.drill("deaf")
    process = gate.reached()
    site.call(f"jobs/{number}/cancel", {})
    wait_for(lambda: process not in living_processes())
    assert (site.job(number)["status"], site.results(number)) == ("cancelled", 0)


def test_a_persons_job_overtakes_a_back_fill(site, tmp_path):
    days = [samples.DAY - timedelta(days=2 * back) for back in range(4, 0, -1)]
    site.offer("igs20.atx", samples.antennas())
    for day in days:
        site.offer(f"{day}.rnx", samples.observations(day, marker="BATCH"))
        site.offer(f"{day}.sp3", samples.orbits(day))
    batch, profile = Gate(tmp_path), site.call("spacecraft", {"name": "BATCH"})["id"]
    order = {"spacecraft": profile, "method": "drill", "settings": {"gate": str(batch.folder)}, "enabled": False}
    schedule = f"schedules/{site.call('schedules', order)['id']}"
    night = site.call(f"{schedule}/backfill", {"first": str(days[0]), "last": str(days[-1])})["id"]
    batch.reached(attempt=2)
    number, gate = site.drill()

    running = site.rows("SELECT id FROM jobs_job WHERE status = 'running'")
    site.call(f"jobs/{running[0][0]}/cancel", {})  # which frees one process
    gate.reached()
    assert len(batch.attempts) == 2
    gate.open()
    batch.open()
    site.stored_once(number)
    wait_for(lambda: site.call(f"{schedule}/nights/{night}")["phase"] == "done")
    assert site.call(f"{schedule}/nights/{night}")["headline"] == "1 cancelled, 3 processed"


def test_a_missed_night_is_started_by_the_beat(site):
    order = {"spacecraft": site.call("spacecraft", {"name": "IDLE"})["id"], "method": "drill", "look_back": 1}
    number, missed = site.call("schedules", order)["id"], datetime.now(UTC).date() - timedelta(days=4)
    site.rows(f"UPDATE schedules_schedule SET last_night = '{missed}' WHERE id = {number} RETURNING id")
    nights = f"schedules/{number}/nights"
    (night,) = wait_for(lambda: [night for night in site.call(nights)["items"] if night["phase"] == "done"])
    assert (night["occasion"], night["first_day"]) == ("nightly", str(missed))


def test_cancel_racing_with_finish(site):
    """The cancel comes at the gate, then ever later after it, and at last after the end."""
    outcomes = set()
    for polls in (None, 0, 3, 8, 10**6):
        number, gate = site.drill()
        gate.reached()
        if polls is not None:
            gate.open()
            next((poll for poll in range(polls) if site.job(number)["status"] != "running"), None)
        site.answer(f"/api/v1/jobs/{number}/cancel", "{}")
        outcomes.add((number, site.job(number)["status"]))
        gate.open()
    site.passes_a_drill()
    assert {status for _, status in outcomes} == {"cancelled", "succeeded"}
    for number, status in outcomes:
        job = site.job(number)
        assert job["status"] == status
        assert bool(job["outputs"]) == bool(site.results(number)) == (status == "succeeded")


def limit_file_size(site, size):
    """At 0 no process of the service can write a byte to any file, the embedded database and broker included."""
    for _ in range(2):  # a process forked during the first pass has inherited the old limit
        for process in (site.process.pid, *site.descendants()):
            with suppress(ProcessLookupError):
                resource.prlimit(process, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk(site):
    number, gate = site.drill()
    gate.reached()
    content = samples.orbits(raised_m=7)
    limit_file_size(site, 0)
    try:
        status, answer = site.offer("late.sp3", content)
        gate.open()
        wait_for(lambda: not list((site.home / "scratch").glob(f"job-{number}-*")))
    finally:
        limit_file_size(site, resource.RLIM_INFINITY)
    assert status in (503, 507) and "so nothing was" in json.loads(answer)["detail"]
    job = site.ended(number)
    if job["status"] == "errored":
        assert "No space left" in job["error"] and site.results(number) == 0
    else:  # not even the fault could be written, so the job was run again
        site.stored_once(number)
    assert site.offer("late.sp3", content)[0] == 200
    site.passes_a_drill()


def begin_upload(site, body, length):
    stream = socket.create_connection(("127.0.0.1", site.port))
    head = f"POST /api/v1/files HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {site.token}\r\n"
    stream.sendall(f"{head}Content-Type: {MULTIPART_CONTENT}\r\nContent-Length: {length}\r\n\r\n".encode() + body)
    return stream


def test_an_aborted_upload(site):
    content = samples.orbits(raised_m=8)
    body = upload_body("aborted.sp3", content)
    with begin_upload(site, body[: len(body) // 2], len(body)) as stream:
        stream.shutdown(socket.SHUT_WR)
        assert stream.recv(100) == b""
    assert site.rows("SELECT id FROM library_file WHERE name = 'aborted.sp3'") == []
    assert json.loads(site.offer("aborted.sp3", content)[1])["size"] == len(content)


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(site):
    with begin_upload(site, b"", 2**40) as stream:
        assert b" 413 " in stream.recv(100)
    status, answer = site.offer("large.rnx", bytes(2**20 + 1))
    assert status == 422 and b"limit of 1 MiB" in answer


def test_the_same_file_uploaded_twice_at_once(site):
    content = samples.observations(marker="TWICE", step_minutes=1)
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(site.offer, ["twice.rnx"] * 6, [content] * 6))
    assert [status for status, _ in answers] == [200] * 6
    (number,) = {json.loads(answer)["id"] for _, answer in answers}
    assert site.rows("SELECT id FROM library_file WHERE name = 'twice.rnx'") == [(number,)]


def test_after_all_that_nothing_is_stuck_damaged_or_piling_up(set_up, site, sender):
    for _ in range(20):
        sender.send_task(RUN_JOB, [0])
    site.passes_a_drill()
    assert site.rows("SELECT id FROM jobs_job WHERE status IN ('queued', 'running')") == []
    verified = site.manage("verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr
    if isinstance(set_up, Embedded):
        with closing(sqlite3.connect(set_up.broker, timeout=60)) as broker:
            wait_for(lambda: broker.execute("SELECT count(*) FROM kombu_message").fetchall()[0][0] < 5)
            assert broker.execute("SELECT count(*) FROM kombu_queue").fetchall() == [(1,)]
    else:
        assert list(site.home.glob("*.sqlite3")) == []
