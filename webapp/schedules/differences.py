"""How a new result differs from the one that it supersedes."""

import logging
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings

import odengine
from odengine.errors import InputError
from webapp.jobs.models import Job
from webapp.jobs.options import as_text
from webapp.library.storage import local_path
from webapp.schedules.models import Revision

__all__ = ["Changes", "changes", "measure"]

logger = logging.getLogger(__name__)


def measure(revision: Revision) -> None:
    """Store the orbit's difference over the whole common arc, new minus old, in metres."""
    earlier = revision.supersedes
    difference = {"job": earlier.job_id, **_between(revision.job, earlier.job)} if earlier else {}
    Revision.objects.filter(pk=revision.pk).update(difference=difference)


def _between(new: Job, old: Job) -> dict[str, Any]:
    try:
        with TemporaryDirectory(dir=settings.SCRATCH) as folder:
            orbits = odengine.compare(_orbit(new, Path(folder)), _orbit(old, Path(folder)))["orbits"] or {}
        if "observed" not in orbits:
            return {"cause": "the orbits have no estimated epoch in common"}
        return orbits["observed"]["all"]["position_m"]
    except InputError as error:
        return {"cause": str(error)}
    except Exception as error:  # the night's digest must not hang on it
        logger.exception("Jobs %d and %d could not be compared", new.pk, old.pk)
        return {"cause": f"{type(error).__name__}: {error}"}


def _orbit(job: Job, scratch: Path) -> odengine.NamedFile:
    output = job.result.outputs.filter(name="orbit.sp3").first()
    if output is None:
        raise InputError(f"job {job.pk} has no orbit")
    return odengine.NamedFile(f"the orbit of job {job.pk}", local_path(output.sha256, scratch))


@dataclass(frozen=True)
class Changes:
    added: list[str]  # file names
    removed: list[str]
    settings: list[tuple[str, str, str]]  # name, old and new


def changes(new: Job, old: Job) -> Changes:
    """Of two jobs that have results."""
    new_files, old_files = ({entry.file for entry in job.inputs.select_related("file")} for job in (new, old))
    after, before = ({"method": job.method, **job.result.summary.get("settings", {})} for job in (new, old))
    differing = [name for name in after if name in before and after[name] != before[name]]
    return Changes(
        sorted(file.name for file in new_files - old_files),
        sorted(file.name for file in old_files - new_files),
        [(name, as_text(before[name]), as_text(after[name])) for name in differing],
    )
