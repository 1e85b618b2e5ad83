"""A schedule's days as the pages and the API list them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from webapp.jobs.models import Status
from webapp.schedules.digest import flags_of
from webapp.schedules.models import Revision, Schedule

__all__ = ["Day", "Days", "days_of"]


@dataclass(frozen=True)
class Day:
    day: date
    revisions: list[Revision]  # the newest first
    flags: list[str]

    @property
    def latest(self) -> Revision:
        return self.revisions[0]

    @property
    def results(self) -> list[Revision]:
        return [revision for revision in self.revisions if revision.job.status == Status.SUCCEEDED]

    @property
    def current(self) -> Revision | None:
        return next(iter(self.results), None)


class Days:
    """All of a schedule's days, the newest first, for a paginator to count and slice."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._dates = schedule.revisions.order_by("-day").values_list("day", flat=True).distinct()

    def __len__(self) -> int:
        return self._dates.count()

    def __getitem__(self, part: slice) -> list[Day]:
        return days_of(self._schedule, list(self._dates[part]))


def days_of(schedule: Schedule, dates: Sequence[date]) -> list[Day]:
    """In one query. A date for which the schedule has made nothing is left out."""
    grouped: dict[date, list[Revision]] = {day: [] for day in dates}
    for revision in (
        schedule.revisions.filter(day__in=dates).select_related("job__result").defer("job__result__summary")
    ):
        grouped[revision.day].append(revision)
    return [Day(day, found, flags_of(schedule, found[0].job)) for day, found in grouped.items() if found]
