"""A schedule whose nights run in the test's own process, and a mirror on a loopback port."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import mkdtemp

import pytest
from django.utils import timezone

import odengine
from tests.schedules import samples
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Status
from webapp.library.ingest import ingest
from webapp.library.models import File
from webapp.schedules import nights, steps
from webapp.schedules.forms import ScheduleForm
from webapp.schedules.models import Schedule
from webapp.spacecraft.models import Spacecraft

RAPID, FINAL = "IGS0OPSRAP_20240720000_01D_15M_ORB.SP3", "IGS0OPSFIN_20240720000_01D_15M_ORB.SP3"


class Rig:
    def __init__(self, member, folder):
        self.member, self.folder = member, folder
        profile = Spacecraft.objects.create(team=member.team, name="Leo", markers=["LEO A"])
        fields = {"spacecraft": profile.pk, "time": "03:00", "look_back": 3, "least_tier": "broadcast", "enabled": True}
        self.schedule = ScheduleForm(fields, Schedule(team=member.team)).store("realtime", {})

    def change(self, **fields):
        Schedule.objects.filter(pk=self.schedule.pk).update(**fields)
        self.schedule.refresh_from_db()

    def add(self, name, content):
        path = Path(mkdtemp(dir=self.folder)) / "upload"
        path.write_bytes(content)
        return ingest(self.member.team, name, path)[0]

    def add_day(self, day=samples.DAY):
        self.add(f"leo-{day}.rnx", samples.observations(day))
        self.add(f"{day}.nav", samples.navigation(day))

    def add_precise(self, name):
        self.add(name, samples.orbits(raised_m=name == FINAL))
        self.add("igs20.atx", samples.antennas())

    def names(self):
        return set(File.objects.values_list("name", flat=True))

    def plan(self, night=None):
        """By default, what "Run now" starts."""
        night = night or nights.run_now(self.schedule, self.member.user)
        while steps.advance(night.pk):
            pass
        night.refresh_from_db()
        return night

    def back_fill(self, first=samples.DAY, last=samples.DAY):
        return nights.back_fill(self.schedule, first, last, self.member.user)

    def finish(self, error_m=0.1, raised_m=0.0, failure=None, report=False):
        """End the queued jobs as a worker would, but with a given outcome in place of the engine's."""
        for queued in Job.objects.filter(status=Status.QUEUED):
            job, out = lifecycle.claim(queued.pk, "test"), Path(mkdtemp(dir=self.folder))
            summary = {"accuracy": {"position_3d_m": error_m, "source": "overlap"}, "settings": job.settings}
            (out / "orbit.sp3").write_bytes(samples.orbits(job.day, raised_m=raised_m, satellites=["L01"]))
            if report:  # any will do for the job's page
                odengine.compare(out / "orbit.sp3", out / "orbit.sp3", out)
            (out / "summary.json").write_text(json.dumps(summary))
            lifecycle.give_up(job, *failure) if failure else lifecycle.succeed(job, out)

    def night(self, night=None, **outcome):
        night = self.plan(night)
        self.finish(**outcome)
        steps.settle(night.pk)
        night.refresh_from_db()
        assert night.is_done
        return night


class Mirror(BaseHTTPRequestHandler):
    """`server.files` maps a path to its answers in turn, the last for good: contents, a status, or a misdeed."""

    def do_GET(self):
        self.server.asked.append(self.path)
        answers = self.server.files.get(self.path, [404])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if answer == "hang":
            self.server.closing.wait()
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.send_response(200)
            self.send_header("Content-Length", "5000" if answer == "drop" else str(len(answer)))
            self.end_headers()
            self.wfile.write(b"#cP2024" if answer == "drop" else answer)

    def log_message(self, *_):
        pass


@contextmanager
def running_mirror():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.asked, server.closing = {}, [], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@pytest.fixture
def clock(monkeypatch):
    """`clock.now` is the time. It starts at noon two days after the samples' day."""

    class Clock:
        now = datetime(2024, 3, 14, 12, tzinfo=UTC)

    monkeypatch.setattr(timezone, "now", lambda: Clock.now)
    return Clock


@pytest.fixture
def rig(analyst, tmp_path, clock):
    return Rig(analyst, tmp_path)
