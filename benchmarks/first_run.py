"""The first `make run` as a new user meets it: in a fresh clone of the last commit, with an empty home folder."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from _runs import ROOT


def seconds_to_the_link(clone: Path, environment: dict[str, str]) -> float:
    start, printed = time.perf_counter(), ""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(["make", "run"], cwd=clone, env=environment, start_new_session=True, **pipes) as service:
        for line in service.stdout:
            printed += line
            if "Ctrl-C stops it" in line:
                seconds = time.perf_counter() - start
                os.killpg(service.pid, signal.SIGINT)
                service.communicate()
                return seconds
    sys.exit(f"make run ended before it served:\n{printed}")


def main() -> None:
    with TemporaryDirectory() as scratch:
        clone, home = Path(scratch) / "podium", Path(scratch) / "home"
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        home.mkdir()
        ours = ("PODIUM_", "DATABASE_", "CELERY_", "MAKE", "XDG_")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        environment |= {"HOME": str(home), "PODIUM_PORT": "0"}
        for which in ("first", "second"):
            print(f"the {which} make run: {seconds_to_the_link(clone, environment):.0f} s to its link", flush=True)


if __name__ == "__main__":
    main()
