"""Starting nights: when their time has come, on request, and over a range of days."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from odengine.errors import InputError
from webapp.accounts.models import User
from webapp.jobs import doorbell, lifecycle
from webapp.jobs.models import Job, Status
from webapp.library.spans import GPS_START
from webapp.schedules.models import MAX_DAYS, Night, Occasion, Phase, Schedule

__all__ = ["back_fill", "remove", "run_now", "start_due_nights", "stop"]

DAY = timedelta(days=1)
MAX_OPEN_NIGHTS = 10  # that people may have asked of one schedule


def start_due_nights() -> None:
    """One night makes up for all that were missed: it reaches back as far as the first of them would have."""
    now = timezone.now()
    for schedule in Schedule.objects.filter(enabled=True):
        due = schedule.night_due(now)
        if due <= schedule.last_night:
            continue
        with transaction.atomic():
            if Schedule.objects.filter(pk=schedule.pk, last_night=schedule.last_night).update(last_night=due):
                first = max(schedule.last_night + DAY - schedule.look_back * DAY, due - MAX_DAYS * DAY)
                _start(schedule, Occasion.NIGHTLY, first, due - DAY, None)


def run_now(schedule: Schedule, user: User) -> Night:
    today = timezone.now().date()
    return _request(schedule, Occasion.MANUAL, today - schedule.look_back * DAY, today - DAY, user)


def back_fill(schedule: Schedule, first: date, last: date, user: User) -> Night:
    """Raises InputError for a range that cannot be meant."""
    if first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}")
    if first < GPS_START or last > timezone.now().date():
        raise InputError(f"the days must lie between {GPS_START} and today")
    if (count := (last - first).days + 1) > MAX_DAYS:
        raise InputError(f"that is {count} days; a back-fill may have {MAX_DAYS}")
    return _request(schedule, Occasion.BACKFILL, first, last, user)


@transaction.atomic
def _request(schedule: Schedule, occasion: Occasion, first: date, last: date, user: User) -> Night:
    Schedule.objects.select_for_update(no_key=True).get(pk=schedule.pk)
    unfinished = schedule.nights.exclude(phase=Phase.DONE)
    if same := unfinished.filter(occasion=occasion, first_day=first, last_day=last, days_planned=0).first():
        return same  # a second click
    if unfinished.count() >= MAX_OPEN_NIGHTS:
        raise InputError(f"this schedule has {MAX_OPEN_NIGHTS} runs under way; wait until one has ended")
    return _start(schedule, occasion, first, last, user)


def _start(schedule: Schedule, occasion: Occasion, first: date, last: date, user: User | None) -> Night:
    days = {first + offset * DAY for offset in range((last - first).days + 1)}
    if occasion != Occasion.BACKFILL:
        days.update(schedule.revisions.filter(job__status=Status.WAITING).values_list("day", flat=True))
    night = schedule.nights.create(
        team=schedule.team,
        created_by=user,
        occasion=occasion,
        first_day=first,
        last_day=last,
        days=[day.isoformat() for day in sorted(days, reverse=True)],
    )
    transaction.on_commit(lambda: doorbell.send(doorbell.ADVANCE_NIGHT, night.pk))
    return night


@transaction.atomic
def remove(schedule: Schedule, user: User) -> None:
    """Its results stay in the archive. Its unfinished jobs are cancelled, since nothing would end their wait."""
    list(Schedule.objects.select_for_update().filter(pk=schedule.pk))  # so that no worker adds one meanwhile
    lifecycle.cancel(Job.objects.filter(revision__schedule=schedule), user.username)
    schedule.delete()


@transaction.atomic
def stop(night: Night, user: User) -> None:
    """Queue no further day and cancel the night's jobs. The digest tells what was done by then."""
    Schedule.objects.select_for_update(no_key=True).get(pk=night.schedule_id)  # so that no worker adds one meanwhile
    row = Night.objects.filter(pk=night.pk).exclude(phase=Phase.DONE)
    note = {"text": f"Stopped by {user.username}.", "flagged": False}
    if row.update(phase=Phase.PROCESSING, attempt=F("attempt") + 1, notes=[*night.notes, note]):
        lifecycle.cancel(Job.objects.filter(revision__night=night).exclude(status=Status.WAITING), user.username)
        transaction.on_commit(lambda: doorbell.send(doorbell.TICK))
