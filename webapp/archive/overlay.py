"""Any runs on one page."""

from collections.abc import Sequence

from odengine.errors import InputError
from odengine.report.document import Json
from odengine.report.overlay import overlay_document
from webapp.archive.exports import stored_run
from webapp.jobs.models import Job, Trigger

__all__ = ["overlay_of"]

MOST_RUNS = 8  # as many as there are colours


def overlay_of(jobs: Sequence[Job]) -> Json:
    if not 2 <= len(jobs) <= MOST_RUNS:
        raise InputError(f"an overlay takes 2 to {MOST_RUNS} runs, not {len(jobs)}")
    mixed = len({job.method for job in jobs}) > 1

    def label(job: Job) -> str:
        about = "no aids" if job.trigger == Trigger.CONTRAST else job.method if mixed else ""
        return f"Job {job.pk}, {about}" if about else f"Job {job.pk}"

    return overlay_document([stored_run(job, label(job)) for job in jobs])
