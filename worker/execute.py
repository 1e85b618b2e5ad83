"""One attempt at a claimed job, from its stored inputs to its stored result."""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings

import odengine
from odengine.errors import InputError
from odengine.methods.solution import Progress
from webapp.jobs import lifecycle
from webapp.jobs.models import Job, Status
from webapp.library.models import File
from webapp.library.storage import local_path
from worker.heartbeat import Heartbeat, Withdrawn

logger = logging.getLogger(__name__)


def execute(job: Job) -> None:
    try:
        with Heartbeat(job) as heartbeat, TemporaryDirectory(dir=settings.SCRATCH, prefix=f"job-{job.pk}-") as folder:
            try:
                out = _compute(job, Path(folder), heartbeat.progress)
            finally:
                heartbeat.write_log()
            lifecycle.succeed(job, out)
    except Withdrawn:
        pass  # whoever withdrew it has set its status
    except InputError as error:
        lifecycle.give_up(job, Status.FAILED, str(error))
    except Exception as error:
        logger.exception("Job %d errored", job.pk)
        lifecycle.give_up(job, Status.ERRORED, f"{type(error).__name__}: {error}")


def _compute(job: Job, scratch: Path, progress: Progress) -> Path:
    def fetch(file: File) -> odengine.NamedFile:
        path = local_path(file.sha256, scratch)
        if not path.exists():
            raise InputError(f"{file.name} is missing from the server's storage; upload it again")
        return odengine.NamedFile(file.name, path)

    out = scratch / "out"
    files, reference = [fetch(file) for file in job.files], job.reference
    if job.is_comparison:
        progress(0.1, "comparing the products")
        odengine.compare(files[0], files[1], out)
    else:
        scoring = fetch(reference) if reference else None
        odengine.run(job.method, files, out, reference=scoring, settings=job.settings, progress=progress)
    return out
