"""A spacecraft's year: what has been observed, tried and processed on each day."""

import calendar
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Max, Min

from webapp.accounts.models import Team
from webapp.archive.search import Search
from webapp.jobs.models import PENDING, Job, Status, Trigger
from webapp.spacecraft.models import Spacecraft

__all__ = ["DayState", "day_states", "months", "years_of"]


@dataclass(frozen=True)
class DayState:
    day: date
    state: str  # a verdict, "succeeded", "pending", "failed", "observed" (with no job), or nothing
    listed_on: date  # the day of its job, which for a long arc is the middle one


def years_of(spacecraft: Spacecraft) -> range:
    """From the first year with a job or observations to the last. Empty if there is neither."""
    jobs, files = Job.objects.of(spacecraft.team).filter(spacecraft=spacecraft.name), spacecraft.observations()
    ends = [*jobs.aggregate(Min("day"), Max("day")).values(), *files.aggregate(Min("first"), Max("first")).values()]
    known = [end.year for end in ends if end]
    return range(min(known), max(known) + 1) if known else range(0)


def _days(first: datetime | None, last: datetime | None) -> list[date]:
    """Those of which a span has more than the few hours by which arcs overlap."""
    if first is None or last is None:
        return []
    margin = min(timedelta(hours=6), (last - first) / 2)
    start, end = (first + margin).date(), (last - margin).date()
    return [start + timedelta(offset) for offset in range((end - start).days + 1)]


def day_states(team: Team, search: Search, year: int) -> list[DayState]:
    """Every day of the year. A result outranks a job that has none, and that the bare observations."""
    states: dict[date | None, str] = {}
    files = Spacecraft.named(team, search.spacecraft).observations()
    for first, last in files.filter(last__year__gte=year, first__year__lte=year).values_list("first", "last"):
        states |= dict.fromkeys(_days(first, last), "observed")
    jobs = search.jobs(team).filter(day__year=year).exclude(trigger=Trigger.CONTRAST).order_by()
    tried = jobs.exclude(status__in=(Status.SUCCEEDED, Status.CANCELLED)).values_list("day", "status").distinct()
    for day, status in sorted(tried, key=lambda row: row[1] in PENDING):
        states[day] = "pending" if status in PENDING else "failed"
    newest = jobs.filter(status=Status.SUCCEEDED).values("day").annotate(newest=Max("id")).values("newest")
    results = Job.objects.filter(pk__in=newest).order_by("id")
    listed: dict[date | None, date | None] = {}
    for day, verdict, first, last in results.values_list("day", "result__verdict", "result__first", "result__last"):
        for covered in (day, *_days(first, last)):
            states[covered], listed[covered] = verdict or "succeeded", day
    days = (date(year, 1, 1) + timedelta(offset) for offset in range(365 + calendar.isleap(year)))
    return [DayState(day, states.get(day, ""), listed.get(day) or day) for day in days]


def months(days: list[DayState]) -> list[tuple[str, list[DayState]]]:
    return [(calendar.month_abbr[month], [day for day in days if day.day.month == month]) for month in range(1, 13)]
