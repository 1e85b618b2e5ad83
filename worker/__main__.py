"""Celery as Podium's commands start it: `python -m worker ARGUMENT...`, leading its own process group."""

import os
import signal
import sys
import threading
import warnings

from celery.exceptions import SecurityWarning

from worker.celery import app


def end_with_parent() -> None:
    """Standard input closes when the parent ends, even if it was killed outright."""
    while os.read(0, 1):
        pass
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", SecurityWarning)  # about running as root, which is usual in a container
    app.start(["--quiet", *sys.argv[1:]])
