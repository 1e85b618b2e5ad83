"""An attempt's scratch folder, which is locked for exactly as long as the attempt lives.

A compiled kernel can hold a process's threads for minutes, its heartbeat among them. The lock tells the supervising
process that such an attempt is busy, not dead.
"""

import fcntl
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.db.models.functions import Now
from django.utils import timezone

from webapp.jobs import lifecycle
from webapp.jobs.limits import time_exceeded
from webapp.jobs.models import Job, Status

__all__ = ["attempt_folder", "clear_scratch", "vouch"]

ABANDONED_AFTER_SECONDS = 24 * 3600
FOLDER = re.compile(r"job-(\d+)-(\d+)-")  # the job and the attempt


@contextmanager
def _locked(folder: Path, kind: int) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, kind)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def attempt_folder(job: Job) -> Iterator[Path]:
    prefix = f"job-{job.pk}-{job.attempt}-"
    with TemporaryDirectory(dir=settings.SCRATCH, prefix=prefix) as name, _locked(Path(name), fcntl.LOCK_EX):
        yield Path(name)


def _is_alive(folder: Path) -> bool:
    try:
        with _locked(folder, fcntl.LOCK_SH | fcntl.LOCK_NB):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


def vouch() -> None:
    """Renew the heartbeat of each living attempt on this data folder, or end the job if its time is up."""
    for folder in settings.SCRATCH.glob("job-*"):
        if (found := FOLDER.match(folder.name)) and _is_alive(folder):
            row = Job.objects.filter(pk=found[1], attempt=found[2], status=Status.RUNNING)
            row.update(heartbeat=Now())
            for job in row.filter(started__lt=timezone.now() - timedelta(seconds=settings.MAX_JOB_SECONDS)):
                lifecycle.give_up(job, Status.FAILED, time_exceeded())


def clear_scratch() -> None:
    """Remove what killed processes left behind. Anything but a job's folder may be in use while it is young."""
    for path in list(settings.SCRATCH.iterdir()):
        with suppress(FileNotFoundError):  # its owner was first
            patience = settings.SILENCE_SECONDS if FOLDER.match(path.name) else ABANDONED_AFTER_SECONDS
            if time.time() - path.stat().st_mtime < patience or _is_alive(path):
                continue
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
