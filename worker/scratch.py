"""Removing what killed processes left in the scratch folder."""

import re
import shutil
import time
from contextlib import suppress

from django.conf import settings

from webapp.jobs.models import Job, Status

__all__ = ["clear_scratch"]

ABANDONED_AFTER_SECONDS = 24 * 3600


def clear_scratch() -> None:
    """A job's folder goes once the job has stopped running. Anything else may be in use while it is young."""
    for path in list(settings.SCRATCH.iterdir()):
        with suppress(FileNotFoundError):  # its owner, or another sweep, was first
            age = time.time() - path.stat().st_mtime
            if job := re.match(r"job-(\d+)-", path.name):
                running = Job.objects.filter(pk=job[1], status=Status.RUNNING)
                if age > settings.SILENCE_SECONDS and not running.exists():
                    shutil.rmtree(path, ignore_errors=True)
            elif age > ABANDONED_AFTER_SECONDS:
                shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
