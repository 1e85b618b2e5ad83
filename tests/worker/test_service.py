"""`podium up` with the embedded database and broker."""

import os
import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from tests.worker.service import ROOT, living_processes, wait_for
from webapp.accounts.founding import FIRST_TEAM


def query(path, statement):
    with closing(sqlite3.connect(path, timeout=60)) as connection:
        return connection.execute(statement).fetchall()


def compiled_kernels():
    return {path: path.stat().st_mtime_ns for path in (ROOT / "odengine").rglob("*.nb[ci]")}


def test_first_start_demo_api_job_and_ctrl_c(service, demo_files):
    service.start()
    kernels = compiled_kernels()
    assert "/join/" in service.link
    assert service.request("/healthz") == b'{"status": "ok"}'
    wait_for(lambda: query(service.home / "podium.sqlite3", "SELECT 1 FROM jobs_job"))
    service.add_user(FIRST_TEAM)
    assert service.succeeded(1)["summary"]["simulated"]

    job = service.succeeded(service.submit(*demo_files))
    assert job["summary"]["verdict"]["level"] == "good"
    assert service.request(f"/api/v1/jobs/{job['id']}/outputs/orbit.sp3").startswith(b"#d")
    assert compiled_kernels() == kernels, "a job compiled a kernel that odengine.warmup leaves out"
    assert query(service.home / "broker.sqlite3", "SELECT count(*) FROM kombu_message")[0][0] <= 2

    processes, link = set(service.descendants()), service.link.split("/")[-1]
    assert len(processes) >= 2
    assert service.stop() == 0
    wait_for(lambda: not processes & living_processes().keys())
    assert "Traceback" not in service.log.read_text()

    service.start()
    assert service.link.endswith(link)
    assert service.job(job["id"]) == job
    assert query(service.home / "podium.sqlite3", "SELECT count(*) FROM jobs_job") == [(2,)]


def test_a_job_outlives_a_stop_and_the_loss_of_the_broker(service, demo_files):
    service.start().add_user()
    number = service.submit(*demo_files)
    wait_for(lambda: service.job(number)["status"] != "queued")
    service.stop(signal.SIGTERM)
    assert not query(service.home / "podium.sqlite3", "SELECT 1 FROM jobs_job WHERE status = 'running'")
    (service.home / "broker.sqlite3").unlink()
    assert "orbit.sp3" in service.start().succeeded(number)["outputs"]


def test_a_dead_worker_is_replaced_and_none_outlives_a_killed_service(service):
    service.start()
    first = service.descendants()[0]
    os.kill(first, signal.SIGKILL)
    processes = wait_for(lambda: len(found := set(service.descendants()) - {first}) >= 2 and found)
    service.stop(signal.SIGKILL)
    wait_for(lambda: not processes & living_processes().keys())
    assert "starting another" in service.log.read_text()


def test_a_second_start_on_one_folder_is_refused(service):
    assert "already running" in service.start().manage("up").stderr


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("PODIUM_PORT", "{port}", "is already in use"),
        ("PODIUM_PORT", "http", "not a port number"),
        ("DATABASE_URL", "127.0.0.1:{port}", "must look like"),
        ("CELERY_BROKER_URL", "127.0.0.1:{port}", "must look like"),
        ("PODIUM_HOME", __file__, "cannot keep its data"),
    ],
    ids=["port in use", "port", "database", "broker", "home"],
)
def test_a_bad_variable_is_named(service, variable, value, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = service.manage("up", **{variable: value.format(port=taken.getsockname()[1])})
    assert done.returncode != 0
    assert variable in done.stderr and cause in done.stderr
    assert "Traceback" not in done.stderr
