"""What the team adds to its jobs, and how jobs relate. Results themselves never change."""

from datetime import datetime
from typing import Self

from django.db import models

from webapp.accounts.models import Team, TeamQuerySet, User
from webapp.jobs.models import Job
from webapp.library.models import File
from webapp.library.spans import Span


class Note(models.Model):
    job = models.OneToOneField(Job, models.CASCADE, primary_key=True, related_name="note")
    text = models.TextField()
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    changed = models.DateTimeField(auto_now=True)


class Tag(models.Model):
    team = models.ForeignKey(Team, models.PROTECT, related_name="+")  # the job's, so that listing tags reads no job
    job = models.ForeignKey(Job, models.CASCADE, related_name="tags")
    name = models.CharField(max_length=40)

    objects = TeamQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["job", "name"], name="one_tag_for_job_and_name"),)
        indexes = (models.Index(fields=["team", "name", "job"]),)
        ordering = ("name",)


class ArcOverlapQuerySet(models.QuerySet["ArcOverlap"]):
    def touching(self, job: Job) -> Self:
        return self.filter(models.Q(earlier=job) | models.Q(later=job)).order_by("earlier__day", "later__day", "-id")


class ArcOverlap(models.Model):
    """The earlier minus the later of two neighbouring precise arcs."""

    earlier = models.ForeignKey(Job, models.CASCADE, related_name="later_overlaps")
    later = models.ForeignKey(Job, models.CASCADE, related_name="earlier_overlaps")
    statistics = models.JSONField()  # from odengine.report.overlay.arc_overlap
    position_3d_m = models.FloatField()

    objects = ArcOverlapQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["earlier", "later"], name="one_overlap_for_two_arcs"),)

    @property
    def span(self) -> Span:
        return Span(*(datetime.fromisoformat(self.statistics[end]) for end in ("first", "last")))


class Export(models.Model):
    """A file of the library that was made from a result: its orbit, or an antenna map."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="exports")
    file = models.ForeignKey(File, models.CASCADE, related_name="sources")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["job", "file"], name="one_export_for_job_and_file"),)


class Scoring(models.Model):
    """A run that had no reference, the precise orbit computed for it, and its repeat, scored against that."""

    original = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="scorings")
    source = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    repeat = models.OneToOneField(Job, models.CASCADE, related_name="scoring")


class AntennaMap(models.Model):
    """The page of a map in the library, which outlives the runs that it was made from."""

    file = models.OneToOneField(File, models.CASCADE, primary_key=True, related_name="map")
    summary = models.JSONField()
    document = models.JSONField()
