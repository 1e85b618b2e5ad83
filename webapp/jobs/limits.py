"""What the service refuses, and in which words."""

from collections.abc import Sequence
from datetime import timedelta

from django.conf import settings

from odengine.errors import InputError
from webapp.accounts.models import Team
from webapp.jobs.models import Job, Priority
from webapp.library.matching import observed_span
from webapp.library.models import File, contents_in
from webapp.spacecraft.models import marker_key

__all__ = ["check_room", "check_size", "memory_exceeded", "time_exceeded"]


def check_size(files: Sequence[File]) -> None:
    """From what the library knows of the files, so that a refusal reads none of them."""
    observations = [content for content in contents_in(files) if content.role == "observation"]
    stations = len({marker_key(content.marker) for content in observations})
    if stations > settings.MAX_STATIONS:
        raise InputError(f"the observations are of {stations} stations; a job may have {settings.MAX_STATIONS}")
    span = observed_span(observations)
    if span and span.length > timedelta(days=settings.MAX_ARC_DAYS):
        limit = f"a job may span {settings.MAX_ARC_DAYS:g} days"
        raise InputError(f"the observations run from {span}; {limit}. Split them, or back-fill a schedule")


def check_room(job: Job) -> None:
    """Call it in the transaction that queues the job. Batches leave a tenth of the room to single jobs."""
    Team.objects.select_for_update(no_key=True).get(pk=job.team_id)  # two requests must not share the last place
    limit = settings.MAX_PENDING_JOBS
    kept = 0 if job.priority == Priority.INTERACTIVE else limit // 10
    if Job.objects.of(job.team).pending().exclude(pk=job.pk).count() >= limit - kept:
        share = f", {limit - kept} of them from studies and schedules" if kept else ""
        raise InputError(f"a team may have {limit} unfinished jobs{share}; wait, or cancel some")


def time_exceeded() -> str:
    return (
        f"the job was stopped at the time limit of {settings.MAX_JOB_SECONDS:g} s; "
        "shorten the arc, or ask the operator to raise PODIUM_MAX_JOB_SECONDS"
    )


def memory_exceeded() -> str:
    return (
        f"the job needs more memory than the limit of {settings.MAX_JOB_BYTES // 2**20} MiB; "
        "shorten or thin the observations, or ask the operator to raise PODIUM_MAX_JOB_MIB"
    )
