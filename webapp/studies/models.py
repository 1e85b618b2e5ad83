"""A study and its runs, each of which is an ordinary job."""

from typing import Self

from django.db import models
from django.db.models import Count, Q
from django.urls import reverse

from odengine.report.document import Json
from odengine.report.study import study_document
from webapp.accounts.models import TeamQuerySet, TeamRecord
from webapp.jobs.models import PENDING, Job, Status


class StudyQuerySet(TeamQuerySet["Study"]):
    def counted(self) -> Self:
        """With the numbers of runs, from which a study's state follows."""
        return self.annotate(
            total=Count("runs"),
            pending=Count("runs", filter=Q(runs__job__status__in=PENDING)),
            succeeded=Count("runs", filter=Q(runs__job__status=Status.SUCCEEDED)),
            cancelled=Count("runs", filter=Q(runs__job__status=Status.CANCELLED)),
        ).order_by("-id")


class Study(TeamRecord):
    title = models.CharField(max_length=255)
    settings = models.JSONField()  # what all runs share
    simulated = models.BooleanField(default=False)
    axes = models.JSONField()  # [setting, its values as typed] for each varied setting

    objects = StudyQuerySet.as_manager()

    # From `counted`.
    total: int
    pending: int
    succeeded: int
    cancelled: int

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])

    @property
    def varied(self) -> list[str]:
        return [name for name, _ in self.axes]

    @property
    def is_pending(self) -> bool:
        return self.pending > 0

    @property
    def done(self) -> int:
        return self.total - self.pending

    @property
    def status(self) -> Status:
        if self.pending:
            return Status.RUNNING
        if self.cancelled:
            return Status.CANCELLED
        return Status.SUCCEEDED if self.succeeded else Status.FAILED

    def document(self) -> Json | None:
        """Its page, once all runs have ended and one has a result."""
        if self.is_pending or not self.succeeded:
            return None
        outcomes = [
            (
                dict(zip(self.varied, run.point, strict=True)),
                run.job.result.summary if run.job.status == Status.SUCCEEDED else None,
            )
            for run in self.runs.select_related("job__result")
        ]
        return study_document(self.varied, outcomes)


class Run(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="runs")
    job = models.OneToOneField(Job, models.CASCADE, related_name="study_run")
    point = models.JSONField()  # the varied settings' values, in the order of the study's axes

    class Meta:
        ordering = ("id",)
