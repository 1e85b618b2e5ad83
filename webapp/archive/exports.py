"""Results as the engine reads them back, and files of the library made from them."""

import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings

from odengine.errors import InputError
from odengine.report.stored import StoredRun
from webapp.accounts.models import User
from webapp.archive.models import Export
from webapp.jobs.models import Job, Output, Status
from webapp.jobs.needs import needs_of
from webapp.library.ingest import ingest
from webapp.library.models import File
from webapp.library.storage import open_stored

__all__ = ["add_to_library", "file_stem", "orbit_file", "stored_run"]


def file_stem(job: Job) -> str:
    """A name for what is made from a job, safe on any file system."""
    return re.sub(r"[^A-Za-z0-9]+", "-", f"{job.spacecraft[:40]} {job.day or ''} {job.method} job{job.pk}").strip("-")


def _read(job: Job, name: str) -> bytes:
    output = Output.objects.filter(result_id=job.pk, name=name).first()
    if output is None:
        raise FileNotFoundError(name)
    with open_stored(output.sha256) as stream:
        return stream.read()


def stored_run(job: Job, label: str = "") -> StoredRun:
    if job.status != Status.SUCCEEDED:
        raise InputError(f"job {job.pk} has no result; its status is {job.status}")
    if needs_of(job.method).network:
        raise InputError(f"job {job.pk} is a search for manoeuvres, not the run of one receiver")
    return StoredRun(label or f"Job {job.pk}", lambda name: _read(job, name))


def add_to_library(sources: Sequence[Job], name: str, content: bytes, user: User | None) -> File:
    with TemporaryDirectory(dir=settings.SCRATCH) as folder:
        path = Path(folder) / "export"
        path.write_bytes(content)
        file, _ = ingest(sources[0].team, name, path, user)
    Export.objects.bulk_create([Export(job=job, file=file) for job in sources], ignore_conflicts=True)
    return file


def orbit_file(job: Job, user: User | None) -> File:
    """A result's orbit as a file of the library, so that what is scored against it outlives the result."""
    try:
        content = _read(job, "orbit.sp3")
    except FileNotFoundError:
        raise InputError(f"the orbit of job {job.pk} is missing from the server's storage; run it again") from None
    return add_to_library([job], f"{file_stem(job)}.sp3", content, user)
