"""A job's row is the truth about it. Its result is written once."""

import json
from datetime import timedelta
from typing import Any, Self

from django.db import models
from django.urls import reverse

from odengine.methods.catalog import METHODS
from webapp.accounts.models import TeamQuerySet, TeamRecord
from webapp.library.models import File
from webapp.library.storage import open_stored

COMPARISON = "compare"
"""In place of a method: a job that compares two products."""
COMPARISON_TITLE = "Product check"

REFERENCE_METHOD = "pod"


class Status(models.TextChoices):
    WAITING = "waiting"  # for inputs that do not exist yet
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"  # for a cause that the user can mend
    ERRORED = "errored"  # through a fault of ours or of the machine
    CANCELLED = "cancelled"


PENDING = (Status.WAITING, Status.QUEUED, Status.RUNNING)


class Trigger(models.TextChoices):
    PAGE = "page"
    API = "api"
    STUDY = "study"
    DEMO = "demo"
    SCHEDULE = "schedule"
    CONTRAST = "contrast"  # a result's twin without its aids, which trends leave out


class Priority(models.IntegerChoices):
    """The lowest number runs first."""

    INTERACTIVE = 10
    NIGHTLY = 30
    BATCH = 50
    BACKFILL = 70


class JobQuerySet(TeamQuerySet["Job"]):
    def pending(self) -> Self:
        return self.filter(status__in=PENDING)

    def using_file(self, number: int) -> Self:
        return self.filter(pk__in=Input.objects.filter(file_id=number).values("job"))

    def listed(self) -> Self:
        """A study's runs appear on its own page only."""
        return self.exclude(trigger=Trigger.STUDY).select_related("result").defer("result__summary")


class Job(TeamRecord):
    method = models.CharField(max_length=40)
    settings = models.JSONField(default=dict)  # only what the user chose, and "preset"
    title = models.CharField(max_length=255)
    simulated = models.BooleanField(default=False)
    trigger = models.CharField(max_length=20, choices=Trigger)
    priority = models.SmallIntegerField(choices=Priority, default=Priority.INTERACTIVE)

    # What the archive finds a job by, whether or not it has a result.
    marker = models.CharField(max_length=100, blank=True)
    spacecraft = models.CharField(max_length=100, blank=True)  # the name of the marker's profile, or else the marker
    day = models.DateField(null=True)  # of the middle of the observations, in GPS time
    tier = models.CharField(max_length=20, blank=True)  # of the GNSS products; see library.matching.product_tier
    neighbours_sought = models.DateTimeField(null=True)  # when its overlaps with other arcs were measured

    status = models.CharField(max_length=20, choices=Status, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    stage = models.CharField(max_length=200, blank=True)
    error = models.TextField(blank=True)

    rung = models.DateTimeField(null=True)  # when the workers were last told of it
    started = models.DateTimeField(null=True)
    heartbeat = models.DateTimeField(null=True)
    finished = models.DateTimeField(null=True)
    worker = models.CharField(max_length=255, blank=True)
    attempt = models.PositiveIntegerField(default=0)  # counts claims; only the latest may write
    losses = models.PositiveIntegerField(default=0)  # attempts whose heartbeat stopped

    objects = JobQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        indexes = (
            models.Index(fields=["status", "priority", "id"]),
            models.Index(fields=["team", "-id"]),
            models.Index(fields=["team", "status"]),
            models.Index(fields=["team", "spacecraft", "day", "method", "status", "trigger", "tier"]),
            models.Index(fields=["team", "day"]),
            models.Index(fields=["neighbours_sought", "method", "status"]),
        )

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def is_pending(self) -> bool:
        return self.status in PENDING

    @property
    def is_comparison(self) -> bool:
        return self.method == COMPARISON

    @property
    def method_title(self) -> str:
        if self.method in METHODS:
            return METHODS[self.method].title
        return COMPARISON_TITLE if self.is_comparison else self.method

    @property
    def is_precise_orbit(self) -> bool:
        """Whether other jobs can be scored against it."""
        return self.method == REFERENCE_METHOD and self.status == Status.SUCCEEDED

    @property
    def duration(self) -> timedelta | None:
        return self.finished - self.started if self.finished and self.started else None

    @property
    def files(self) -> list[File]:
        return [entry.file for entry in self.inputs.filter(is_reference=False).select_related("file")]

    @property
    def reference(self) -> File | None:
        entry = self.inputs.filter(is_reference=True).select_related("file").first()
        return entry.file if entry else None


class Input(models.Model):
    job = models.ForeignKey(Job, models.CASCADE, related_name="inputs")
    file = models.ForeignKey(File, models.PROTECT, related_name="uses")
    is_reference = models.BooleanField(default=False)

    class Meta:
        ordering = ("id",)  # a comparison is first minus second


class LogLine(models.Model):
    job = models.ForeignKey(Job, models.CASCADE, related_name="log")
    time = models.DateTimeField()
    text = models.TextField()

    class Meta:
        ordering = ("id",)


class WrittenOnce(models.Model):
    class Meta:
        abstract = True

    def save(self, *arguments: Any, **options: Any) -> None:
        if not self._state.adding:
            raise TypeError("a result is never changed; run a new job")
        super().save(*arguments, **options)


class Result(WrittenOnce):
    """The columns before `summary` repeat what lists show and filter by."""

    job = models.OneToOneField(Job, models.CASCADE, primary_key=True)
    spacecraft = models.CharField(max_length=100, blank=True)
    first = models.DateTimeField(null=True)  # GPS time
    last = models.DateTimeField(null=True)
    verdict = models.CharField(max_length=20, blank=True)
    position_error_m = models.FloatField(null=True)  # 3D RMS
    error_source = models.CharField(max_length=20, blank=True)  # "reference" or "overlap"
    error_is_lower_bound = models.BooleanField(default=False)  # where the overlapping solutions share observations
    overlap_m = models.FloatField(null=True)  # 3D RMS between two solutions inside the run
    phase_residual_m = models.FloatField(null=True)  # RMS, of GRAPHIC where that is the observable
    code_residual_m = models.FloatField(null=True)
    # Last, because SQLite reads through it to reach any later column.
    summary = models.JSONField()  # summary.json: input hashes, effective settings, versions

    class Meta:
        indexes = (models.Index(fields=["verdict", "job"]),)

    def document(self) -> dict[str, Any]:
        with open_stored(self.outputs.get(name="report.json").sha256) as stream:
            return json.load(stream)


class Output(WrittenOnce):
    result = models.ForeignKey(Result, models.CASCADE, related_name="outputs")
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()

    class Meta:
        ordering = ("name",)
        constraints = (models.UniqueConstraint(fields=["result", "name"], name="one_output_for_result_and_name"),)
