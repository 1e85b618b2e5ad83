"""How much faster a back-fill of simulated days runs on two workers than on one.

Each run is a real service with the embedded database and broker: `podium web`, and `podium worker` with one process
for each worker. The time runs from the request to the finished digest. Run it on a machine that is otherwise idle.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, timedelta
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from _runs import ROOT

import odengine

MANAGE = [sys.executable, str(ROOT / "manage.py")]
FIRST_DAY = date(2022, 3, 1)
TEAM = "Benchmark"


def simulate_days(folder: Path, days: int, hours: float) -> None:
    """Each day has a sky of its own, so its arc keeps clear of the neighbours' products."""
    for offset in range(days):
        day = FIRST_DAY + timedelta(days=offset)
        scenario = folder / "scenario.toml"
        scenario.write_text(f"start = {day}T03:00:00\nduration = {hours * 3600}\nseed = {offset}")
        for path in odengine.simulate(scenario, folder / TEAM / str(day)):
            os.utime(path, (0, 0))  # the watched folder leaves fresh files alone


def wait_for(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 7200
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise SystemExit("The service did not finish.")
        time.sleep(0.25)
    return value


@contextmanager
def running(part: str, environment: dict[str, str]) -> Iterator[str]:
    """Yields what the part prints as it starts."""
    with subprocess.Popen([*MANAGE, part], env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield next(line for line in process.stdout if line.strip())
        finally:
            process.terminate()


def time_back_fill(folder: Path, workers: int, days: int, method: str) -> float:
    environment = {name: value for name, value in os.environ.items() if not re.match("PODIUM_|DATABASE_|CELERY_", name)}
    environment |= {"PODIUM_HOME": str(folder / f"home-{workers}"), "PODIUM_PORT": "0", "PODIUM_WATCH": str(folder)}
    environment["PODIUM_WORKER_PROCESSES"] = "1"
    adduser = [*MANAGE, "adduser", "benchmark", "--team", TEAM, "--token"]
    token = subprocess.check_output(adduser, env=environment, text=True).split()[-1]
    with ExitStack() as stack:
        port = int(re.findall(r"port (\d+)", stack.enter_context(running("web", environment)))[0])
        for _ in range(workers):
            stack.enter_context(running("worker", environment))

        def call(path: str, order: object = None) -> Any:
            with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
                body = None if order is None else json.dumps(order)
                connection.request(
                    "POST" if body else "GET", f"/api/v1/{path}", body, {"Authorization": f"Bearer {token}"}
                )
                answer = connection.getresponse()
                if answer.status != 200:
                    raise SystemExit(f"{path}: {answer.read().decode()}")
                return json.load(answer)

        def back_fill(first: date, count: int) -> float:
            start = time.perf_counter()
            span = {"first": str(first), "last": str(first + timedelta(days=count - 1))}
            night = f"{schedule}/nights/{call(f'{schedule}/backfill', span)['id']}"
            wait_for(lambda: call(night)["phase"] == "done")
            if (headline := call(night)["headline"]) != f"{count} processed":
                raise SystemExit(f"The back-fill ended with {headline}: {call(night)}")
            return time.perf_counter() - start

        marker = odengine.inspect(next(folder.rglob("simulated.rnx")))["marker"]
        order = {"spacecraft": call("spacecraft", {"name": marker})["id"], "method": method, "enabled": False}
        schedule = f"schedules/{call('schedules', order)['id']}"
        back_fill(FIRST_DAY + timedelta(days=days), 2)  # takes in the files and lets the workers start
        return back_fill(FIRST_DAY, days)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--hours", type=float, default=18, help="of observations at 10 s in each day; at most 18")
    parser.add_argument("--method", default="realtime")
    options = parser.parse_args()
    if options.days < 1 or not 1 <= options.hours <= 18:
        parser.error("give at least one day, of 1 to 18 hours")
    with TemporaryDirectory(prefix="podium-backfill-") as folder:
        simulate_days(Path(folder), options.days + 2, options.hours)
        one, two = (time_back_fill(Path(folder), workers, options.days, options.method) for workers in (1, 2))
    print(f"Back-fill of {options.days} simulated days of {options.hours:g} hours with {options.method}")
    print(f"one worker: {one:.1f} s; two workers: {two:.1f} s; {one / two:.2f} times as fast (target: 1.7)")


if __name__ == "__main__":
    main()
