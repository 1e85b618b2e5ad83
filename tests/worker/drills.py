"""A real service whose jobs are drills, and whose intervals are short."""

import json
import os
import re
from pathlib import Path
from tempfile import mkdtemp

from tests.schedules import samples
from tests.worker.service import ROOT, Service, wait_for

BRISK = {
    "PODIUM_HEARTBEAT_SECONDS": "0.1",
    "PODIUM_SILENCE_SECONDS": "3",
    "PODIUM_SWEEP_SECONDS": "0.5",
    "PODIUM_TICK_SECONDS": "1",
    "PODIUM_GRACE_SECONDS": "1",
}


class Gate:
    """Holds a drill until it is opened."""

    def __init__(self, folder):
        self.folder = Path(mkdtemp(prefix="gate-", dir=folder))
        os.mkfifo(self.folder / "pipe")

    @property
    def attempts(self):
        """The process of each attempt so far."""
        path = self.folder / "attempts"
        return list(map(int, re.findall(r"(\d+)\n", path.read_text()))) if path.exists() else []

    def reached(self, attempt=1):
        return wait_for(lambda: self.attempts[attempt - 1 :])[0]

    def open(self):
        (self.folder / "open").touch()


class DrillService(Service):
    def __init__(self, folder, *arguments, **variables):
        folder.mkdir(exist_ok=True)
        super().__init__(folder)
        self.arguments = [*(arguments or ["up"]), "--settings=tests.worker.drill_settings"]
        self.environment |= {**BRISK, "PODIUM_WORKER_PROCESSES": "2", "PYTHONPATH": str(ROOT), **variables}
        self.files = []

    def stock(self):
        self.add_user()
        contents = {
            "leo.rnx": samples.observations(),
            "plain.sp3": samples.orbits(),
            "raised.sp3": samples.orbits(raised_m=0.25),
        }
        self.files = [json.loads(self.offer(*file)[1])["id"] for file in contents.items()]
        return self

    def drill(self, act="finish"):
        """Queue a drill, and return its number and its gate."""
        gate = Gate(self.log.parent)
        order = {"method": "drill", "files": self.files, "settings": {"act": act, "gate": str(gate.folder)}}
        return self.call("jobs", order)["id"], gate

    def passes_a_drill(self):
        number, gate = self.drill()
        gate.open()
        return self.stored_once(number)

    def results(self, number):
        return self.rows(f"SELECT count(*) FROM jobs_result WHERE job_id = {number}")[0][0]

    def stored_once(self, number):
        """The job succeeds, says so once, and every file of its result can be had."""
        job = self.succeeded(number)
        assert self.rows(f"SELECT count(*) FROM jobs_logline WHERE job_id = {number} AND text = 'Succeeded'") == [(1,)]
        assert json.loads(self.request(f"/api/v1/jobs/{number}/outputs/summary.json"))["method"] == "compare"
        assert "report.html" in job["outputs"] and self.results(number) == 1
        return job
