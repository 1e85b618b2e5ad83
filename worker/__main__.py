"""The worker as `podium up` starts it: `python -m worker NAME`, leading its own process group."""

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
    app.worker_main(
        ["--quiet", "worker", "--hostname", sys.argv[1], "--without-mingle", "--without-gossip", "--without-heartbeat"]
    )
