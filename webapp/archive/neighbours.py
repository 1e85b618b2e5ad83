"""Overlaps between one spacecraft's neighbouring precise arcs."""

import logging
from datetime import timedelta

from django.db import IntegrityError
from django.db.models import Q
from django.utils import timezone

from odengine.errors import InputError
from odengine.report.overlay import arc_overlap
from webapp.archive.exports import stored_run
from webapp.archive.models import ArcOverlap
from webapp.jobs.models import REFERENCE_METHOD, Job, JobQuerySet, Status

__all__ = ["measure_new_arcs"]

logger = logging.getLogger(__name__)

APART = timedelta(minutes=30)
"""A neighbour starts and ends this much earlier, or later. Anything closer is the same arc run again."""
MOST_NEIGHBOURS = 6
AT_ONCE = 20


def _arcs() -> JobQuerySet:
    return Job.objects.listed().filter(method=REFERENCE_METHOD, status=Status.SUCCEEDED)


def measure_new_arcs() -> None:
    """Safe to call at any time, and from several workers at once."""
    for job in _arcs().filter(neighbours_sought=None)[:AT_ONCE]:
        for earlier, later in _pairs(job):
            try:
                if statistics := arc_overlap(stored_run(earlier), stored_run(later)):
                    values = {"statistics": statistics, "position_3d_m": statistics["position_m"]["rms_3d"]}
                    ArcOverlap.objects.get_or_create(earlier=earlier, later=later, defaults=values)
            except (InputError, IntegrityError) as error:  # the latter if one of them was deleted meanwhile
                logger.warning("No overlap of jobs %d and %d: %s", earlier.pk, later.pk, error)
        Job.objects.filter(pk=job.pk).update(neighbours_sought=timezone.now())


def _pairs(job: Job) -> list[tuple[Job, Job]]:
    """The job with the newest result of each arc that reaches into its own from one side."""
    first, last = job.result.first, job.result.last
    if not (job.spacecraft and job.day and first and last):
        return []
    before = Q(result__first__lte=first - APART, result__last__range=(first, last - APART))
    after = Q(result__last__gte=last + APART, result__first__range=(first + APART, last))
    days = job.day - timedelta(30), job.day + timedelta(30)  # so that the index narrows it down
    others = _arcs().of(job.team).filter(spacecraft=job.spacecraft, simulated=job.simulated, day__range=days)
    pairs: dict[object, tuple[Job, Job]] = {}
    for other in others.filter(before | after)[:200]:
        assert other.result.first is not None
        pair = (other, job) if other.result.first < first else (job, other)
        pairs.setdefault(round((other.result.first - first) / APART), pair)
    return list(pairs.values())[:MOST_NEIGHBOURS]
