"""The worker process of `podium up`."""

import os
import signal
import socket
import subprocess
from contextlib import suppress

from webapp.jobs import lifecycle
from webapp.processes import python_module


class LocalWorker:
    """A Celery worker in a process group of its own, which ends when this process does, however that happens."""

    def __init__(self) -> None:
        self.name = f"podium-{os.getpid()}@{socket.gethostname()}"
        # The worker watches this pipe and ends its group when it closes.
        self.process = python_module("worker", self.name, stdin=subprocess.PIPE, start_new_session=True)

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    def stop(self) -> None:
        """Results are stored whole or not at all, so nothing needs time to finish: running jobs start over later."""
        self.kill()
        lifecycle.release(self.name)
