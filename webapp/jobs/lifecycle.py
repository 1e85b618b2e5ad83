"""Every change of a job's status.

Each is one conditional UPDATE, so of two that race exactly one happens, on SQLite and PostgreSQL alike.
Heartbeats are timed by the database, because the clocks of the workers' hosts may disagree.
"""

import json
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from webapp.jobs import doorbell
from webapp.jobs.columns import result_columns
from webapp.jobs.models import PENDING, Job, LogLine, Output, Result, Status
from webapp.library.storage import store

HEARTBEAT_TIMEOUT = timedelta(seconds=settings.SILENCE_SECONDS)
RING_AGAIN_AFTER = timedelta(seconds=2 * settings.SWEEP_SECONDS)
MAX_LOSSES = 3


def log(job: Job, text: str) -> None:
    LogLine.objects.create(job=job, time=timezone.now(), text=text.replace("\0", ""))


def _held(job: Job) -> QuerySet[Job]:
    """The job's row, for as long as this attempt owns it."""
    return Job.objects.filter(pk=job.pk, status=Status.RUNNING, attempt=job.attempt)


def claim(job_id: int, worker: str) -> Job | None:
    """Take the queued job with this id, or first one that is more urgent. None once this id needs no worker.

    Brokers deliver in order, so this is what lets a person's job overtake a long study.
    """
    queued = Job.objects.filter(status=Status.QUEUED)
    while rung := queued.filter(pk=job_id).first():
        job = queued.filter(priority__lt=rung.priority).order_by("priority", "id").first() or rung
        if _take(job, worker):
            return job
    return None


def claim_ahead_of(priority: int, worker: str) -> Job | None:
    """Take a queued job that is more urgent than this priority, if there is one."""
    urgent = Job.objects.filter(status=Status.QUEUED, priority__lt=priority).order_by("priority", "id")
    while job := urgent.first():
        if _take(job, worker):
            return job
    return None


@transaction.atomic
def _take(job: Job, worker: str) -> bool:
    unclaimed = Job.objects.filter(pk=job.pk, status=Status.QUEUED, attempt=job.attempt)
    started = {"started": timezone.now(), "heartbeat": Now(), "worker": worker}
    if not unclaimed.update(status=Status.RUNNING, attempt=job.attempt + 1, **started):
        return False
    job.refresh_from_db()
    log(job, "Started" if job.attempt == 1 else f"Started again, attempt {job.attempt}")
    return True


def beat(job: Job, progress: float, stage: str) -> bool:
    """Show that the attempt is alive. False if it was cancelled or given to another worker."""
    return bool(_held(job).update(heartbeat=Now(), progress=progress, stage=stage[:200]))


def succeed(job: Job, folder: Path) -> None:
    """Publish the folder's files as the job's result, unless the attempt has lost the job."""
    # PostgreSQL's JSON has no NaN.
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes(), parse_constant=lambda _: None)
    stored = [(path, store(path)) for path in folder.iterdir() if path.is_file()]
    with transaction.atomic():
        if not _held(job).update(status=Status.SUCCEEDED, finished=timezone.now(), progress=1, stage=""):
            return
        result = Result.objects.create(job=job, summary=summary, **result_columns(summary))
        Output.objects.bulk_create(
            Output(result=result, name=path.name, sha256=sha256, size=path.stat().st_size) for path, sha256 in stored
        )
        for warning in summary.get("warnings", ()):
            log(job, f"Warning: {warning}")
        log(job, "Succeeded")


@transaction.atomic
def give_up(job: Job, status: Status, cause: str) -> None:
    if _held(job).update(status=status, finished=timezone.now(), error=cause.replace("\0", "")):
        log(job, f"{status.label}: {cause}")


@transaction.atomic
def cancel(jobs: QuerySet[Job], by: str) -> None:
    """A running job's worker notices at its next heartbeat, and can store nothing from now on."""
    for job in jobs.filter(status__in=PENDING):
        if Job.objects.filter(pk=job.pk).pending().update(status=Status.CANCELLED, finished=timezone.now()):
            log(job, f"Cancelled by {by}")


def _requeue(rows: QuerySet[Job]) -> bool:
    return bool(rows.update(status=Status.QUEUED, progress=0, stage="", started=None, rung=None))


def release(worker: str) -> None:
    """Queue again the jobs of a worker that was stopped on purpose, which is not held against them."""
    for job in Job.objects.filter(status=Status.RUNNING, worker=worker):
        if _requeue(_held(job)):
            log(job, "Podium was stopped; the job is queued again")


def recover() -> None:
    """Queue again the jobs whose heartbeat has stopped, unless that keeps happening."""
    silent = Job.objects.filter(status=Status.RUNNING, heartbeat__lt=Now() - HEARTBEAT_TIMEOUT)
    for job in silent.all():
        with transaction.atomic():
            if not silent.filter(pk=job.pk, attempt=job.attempt).update(losses=F("losses") + 1):
                continue
            if job.losses + 1 >= MAX_LOSSES:
                cause = f"The worker died {MAX_LOSSES} times while running this job. It may be out of memory or time."
                give_up(job, Status.ERRORED, cause)
            else:
                _requeue(_held(job))
                log(job, "The worker stopped answering; the job is queued again")


def ring_again() -> None:
    """Repeat the message of each job that has been queued for a while, in case the broker lost it."""
    now = timezone.now()
    overdue = Job.objects.filter(Q(rung=None) | Q(rung__lt=now - RING_AGAIN_AFTER), status=Status.QUEUED)
    if job_ids := list(overdue.order_by("priority", "id").values_list("pk", flat=True)[:500]):
        overdue.filter(pk__in=job_ids).update(rung=now)
        doorbell.ring(job_ids)
