"""`podium up` as real processes, on a loopback port and a data folder of its own."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import psycopg
from django.core.files.base import ContentFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = int(os.environ.get("PODIUM_TEST_PATIENCE", 600))
"""Only so that a broken test ends; the first start may have to compile the kernels."""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def living_processes():
    """The parent of each process that has not ended."""
    rows = map(str.split, subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True).splitlines())
    return {int(process): int(parent) for process, parent, state in rows if not state.startswith("Z")}


def upload_body(name, content):
    return encode_multipart(BOUNDARY, {"file": ContentFile(content, name)})


class Service:
    def __init__(self, folder):
        self.home, self.log = folder / "home", folder / "service.log"
        self.environment = {**os.environ, "PODIUM_HOME": str(self.home), "PODIUM_PORT": "0"}
        self.command = [sys.executable, str(ROOT / "manage.py")]
        self.arguments = ["up"]
        self.process = None
        self.token = ""
        self.headers = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop()
            print(self.log.read_text())  # pytest shows it for a test that failed

    def start(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*self.command, *self.arguments], env=self.environment, cwd=self.log.parent, stdout=log, stderr=log
            )
        wait_for(lambda: "Ctrl-C stops it" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        if found := re.search(r"running on port (\d+).*\n +(\S+)\n", self.log.read_text(), re.DOTALL):
            self.link, self.address, self.port = found[2], f"http://127.0.0.1:{found[1]}", int(found[1])
        return self

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_SECONDS)

    def descendants(self):
        """Children first."""
        parents, found = living_processes(), [self.process.pid]
        for known in found:
            found += [process for process, parent in parents.items() if parent == known]
        return found[1:]

    def manage(self, *arguments, **variables):
        environment = self.environment | variables
        return subprocess.run([*self.command, *arguments], env=environment, input="", capture_output=True, text=True)

    def add_user(self, team="Dynamics"):
        done = self.manage("adduser", "script", "--team", team, "--token")
        assert done.returncode == 0, done.stderr
        self.token = done.stdout.splitlines()[-1]

    def rows(self, statement):
        """From the service's own database."""
        if address := self.environment.get("DATABASE_URL"):
            with psycopg.connect(address) as connection:
                return connection.execute(statement).fetchall()
        with closing(sqlite3.connect(self.home / "podium.sqlite3", timeout=60)) as connection, connection:
            return connection.execute(statement).fetchall()

    def answer(self, path, body=None, content_type="application/json"):
        """The status and the content."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": content_type, **self.headers}
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as connection:
            connection.request("POST" if body else "GET", path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read()

    def request(self, path, body=None, content_type="application/json"):
        status, content = self.answer(path, body, content_type)
        assert status == 200, content
        return content

    def call(self, path, order=None):
        return json.loads(self.request(f"/api/v1/{path}", None if order is None else json.dumps(order)))

    def offer(self, name, content):
        return self.answer("/api/v1/files", upload_body(name, content), MULTIPART_CONTENT)

    def upload(self, path):
        status, content = self.offer(path.name, path.read_bytes())
        assert status == 200, content
        return json.loads(content)["id"]

    def submit(self, files, reference):
        order = {"method": "realtime", "files": list(map(self.upload, files)), "reference": self.upload(reference)}
        return json.loads(self.request("/api/v1/jobs", json.dumps(order)))["id"]

    def job(self, number):
        return json.loads(self.request(f"/api/v1/jobs/{number}"))

    def ended(self, number):
        wait_for(lambda: self.job(number)["status"] not in ("queued", "running"))
        return self.job(number)

    def succeeded(self, number):
        job = self.ended(number)
        assert job["status"] == "succeeded", job["error"]
        return job
