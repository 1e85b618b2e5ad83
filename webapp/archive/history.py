"""One spacecraft across days: the result that stands for each day, and a calendar of what has been processed."""

import calendar
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import IntegerField, Max, OuterRef, Subquery, TextField
from django.db.models.functions import Cast

from webapp.accounts.models import Team
from webapp.archive.models import ArcOverlap
from webapp.archive.search import Search
from webapp.jobs.models import PENDING, Job, Status, Trigger
from webapp.spacecraft.models import Spacecraft

__all__ = ["DayResult", "DayState", "day_results", "day_states", "months"]


class DayResult(NamedTuple):
    job: int
    day: date
    method: str
    tier: str
    simulated: bool
    verdict: str
    position_error_m: float | None
    error_source: str
    overlap_m: float | None  # inside the run
    phase_residual_m: float | None
    code_residual_m: float | None
    neighbour_overlap_m: float | None  # with the arc before


@dataclass(frozen=True)
class DayState:
    day: date
    state: str  # a verdict, "succeeded", "pending", "failed", "observed" (with no job), or nothing
    listed_on: date  # the day of its job, which for a long arc is the middle one


def day_results(team: Team, search: Search) -> list[DayResult]:
    """The newest result of each day and method among those that the search finds, by day."""
    jobs = search.jobs(team).filter(status=Status.SUCCEEDED).exclude(trigger=Trigger.CONTRAST).exclude(day=None)
    newest = jobs.order_by().values("day", "method").annotate(newest=Max("id")).values("newest")
    overlap = ArcOverlap.objects.filter(later=OuterRef("pk")).order_by("-earlier_id").values("position_3d_m")[:1]
    rows = Job.objects.filter(pk__in=newest).annotate(neighbour=Subquery(overlap)).order_by("day", "id")
    figures = (f"result__{name}" for name in DayResult._fields[5:-1])
    # Django's converters for dates and booleans would take a third of the time of ten years' rows.
    plain = Cast("day", TextField()), Cast("simulated", IntegerField())
    return [
        DayResult(job, date.fromisoformat(day), method, tier, bool(simulated), *values)
        for job, method, tier, day, simulated, *values in rows.values_list(
            "pk", "method", "tier", *plain, *figures, "neighbour"
        )
    ]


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
    profile = Spacecraft.objects.of(team).filter(name=search.spacecraft).first()
    files = (profile or Spacecraft(team=team, name=search.spacecraft)).observations()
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
