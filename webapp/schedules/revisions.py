"""Deciding what a day needs: nothing, a wait, or a job."""

import hashlib
import json
from datetime import date
from typing import Any

from django.db import transaction

from odengine.methods.catalog import find_method
from webapp.jobs import lifecycle
from webapp.jobs.limits import check_room
from webapp.jobs.models import Job, Priority, Status, Trigger
from webapp.jobs.submit import submit, title_of
from webapp.library.matching import TIERS
from webapp.schedules.models import Night, Occasion, Revision, Schedule
from webapp.schedules.selection import DayFiles, select

__all__ = ["revise"]

MAX_ERRORS = 3  # nights in a row on which the same job may error before it is left to a person


@transaction.atomic
def revise(night: Night, day: date) -> None:
    """Bring the day up to date, or raise InputError. Done twice, or by two workers at once, it makes nothing twice."""
    schedule = Schedule.objects.select_for_update(no_key=True).get(pk=night.schedule_id)
    chosen = select(schedule, day)
    if chosen is None or not Night.objects.filter(pk=night.pk, attempt=night.attempt).exists():  # or stopped
        return
    choices = schedule.choices()
    fingerprint = _fingerprint(schedule.method, choices, chosen)
    history = list(schedule.revisions.filter(day=day))
    latest = Job.objects.select_for_update().get(pk=history[0].job_id) if history else None  # against a cancel
    waiting = latest if latest and latest.status == Status.WAITING else None
    unchanged = bool(history) and history[0].fingerprint == fingerprint
    if unchanged and not waiting and not _worth_another_try(night, history):
        return

    lack = chosen.lack(schedule.least_tier)
    current = next((revision.job for revision in history if revision.job.status == Status.SUCCEEDED), None)
    if latest and latest.status == Status.QUEUED:
        lifecycle.cancel(Job.objects.filter(pk=latest.pk), "its schedule, which has newer inputs or settings")
    job = waiting or Job(team=schedule.team, created_by=night.created_by, trigger=Trigger.SCHEDULE)
    if not waiting:
        job.priority = Priority.BACKFILL if night.occasion == Occasion.BACKFILL else Priority.NIGHTLY
    if lack:
        _leave_waiting(job, schedule, day, chosen, choices, lack)
    else:
        job.stage = ""
        order = (schedule.method, chosen.files, chosen.reference, choices)
        submit(job.team, job.created_by, Trigger.SCHEDULE, *order, use_profile=False, into=job)
    reason = "tried again" if unchanged and not waiting else _reason(current, job, chosen)
    facts = {"schedule": schedule, "day": day, "night": night, "fingerprint": fingerprint, "reason": reason}
    Revision.objects.update_or_create(job=job, defaults=facts)


def _fingerprint(method: str, choices: dict[str, Any], chosen: DayFiles) -> str:
    values = find_method(method).configure(choices).model_dump(mode="json")
    facts = [method, values, sorted(file.sha256 for file in chosen.files), chosen.reference and chosen.reference.sha256]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _worth_another_try(night: Night, history: list[Revision]) -> bool:
    """A fault of the machine may pass. A job that failed or was cancelled would end alike, unless a person asks."""
    status = history[0].job.status
    if history[0].night_id >= night.pk or status not in (Status.ERRORED, Status.FAILED, Status.CANCELLED):
        return False
    tries = sum(revision.fingerprint == history[0].fingerprint for revision in history)
    return night.occasion == Occasion.BACKFILL or (status == Status.ERRORED and tries < MAX_ERRORS)


def _leave_waiting(
    job: Job, schedule: Schedule, day: date, chosen: DayFiles, choices: dict[str, Any], lack: str
) -> None:
    """The job gets its inputs only when it is queued, so that it holds on to no file."""
    stage = f"waiting for {lack}"
    if job.pk is None:
        check_room(job)
    changed = job.stage != stage
    job.status, job.stage, job.method, job.settings = Status.WAITING, stage, schedule.method, choices
    job.title, job.simulated = title_of(chosen.files)[:255], chosen.simulated
    job.marker, job.spacecraft, job.day = chosen.files[0].marker, schedule.spacecraft.name, day
    job.save()
    if changed:
        lifecycle.log(job, f"Waiting for {lack}; the schedule looks again each night")


def _reason(current: Job | None, job: Job, chosen: DayFiles) -> str:
    if current is None:
        return "no result yet"
    reasons = []
    if current.tier in TIERS and chosen.tier and current.tier != chosen.tier:
        reasons.append(f"{current.tier} → {chosen.tier} products")
    elif {*current.files, current.reference} != {*chosen.files, chosen.reference}:
        reasons.append("inputs changed")
    if (current.method, current.settings) != (job.method, job.settings):
        reasons.append("settings changed")
    return ", ".join(reasons) or "defaults changed"
