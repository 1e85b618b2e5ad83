"""One spacecraft across days: the result that stands for each day and method."""

from collections.abc import Sequence

import numpy as np
from django.db.models import F, IntegerField, Max, OuterRef, QuerySet, Subquery, TextField
from django.db.models.functions import Cast
from numpy.typing import NDArray

from webapp.accounts.models import Team
from webapp.archive.models import ArcOverlap
from webapp.archive.search import Search
from webapp.jobs.columns import FIGURES
from webapp.jobs.models import Job, Status, Trigger

__all__ = ["as_columns", "day_results"]


def day_results(team: Team, search: Search) -> QuerySet[Job]:
    """The newest job with a result of each day and method among those that the search finds, by day.

    Each carries its result's FIGURES and `neighbour_overlap_m`, the overlap with the arc before.
    """
    jobs = search.jobs(team).filter(status=Status.SUCCEEDED).exclude(trigger=Trigger.CONTRAST).exclude(day=None)
    newest = jobs.order_by().values("day", "method").annotate(newest=Max("id")).values("newest")
    overlap = ArcOverlap.objects.filter(later=OuterRef("pk")).order_by("-earlier_id").values("position_3d_m")[:1]
    figures = {name: F(f"result__{name}") for name in FIGURES} | {"neighbour_overlap_m": Subquery(overlap)}
    return Job.objects.filter(pk__in=newest).annotate(**figures).order_by("day", "id")


def as_columns(results: QuerySet[Job], names: Sequence[str]) -> dict[str, NDArray[np.object_]]:
    """By name, with `day` as ISO text and `simulated` as 0 or 1. Empty without results.

    An object for each of ten years' rows would take as long as the query, mostly in the garbage collector.
    """
    plain = {"day": Cast("day", TextField()), "simulated": Cast("simulated", IntegerField())}
    rows = list(results.values_list(*(plain.get(name, name) for name in names)))
    return dict(zip(names, np.array(rows, dtype=object).T, strict=True)) if rows else {}
