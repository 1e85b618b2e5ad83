"""A schedule, each night that it has run, and each job that it has made for a day."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from odengine.methods.catalog import METHODS, find_method
from webapp.accounts.models import Team, TeamQuerySet, TeamRecord
from webapp.jobs.models import Job, Status
from webapp.jobs.submit import checked_choices
from webapp.library.matching import TIERS
from webapp.spacecraft.models import Spacecraft

__all__ = ["MAX_DAYS", "Night", "Occasion", "Phase", "Revision", "Schedule", "SeenFile"]

MAX_DAYS = 366  # of one look-back or back-fill


class ScheduleQuerySet(TeamQuerySet["Schedule"]):
    def with_latest_night(self) -> Self:
        """As the list `latest_nights`, of one night or none."""
        latest = models.Prefetch("nights", Night.objects.all()[:1], "latest_nights")
        return self.select_related("spacecraft").prefetch_related(latest)


class Schedule(TeamRecord):
    spacecraft = models.ForeignKey(Spacecraft, models.PROTECT, related_name="schedules")
    method = models.CharField(max_length=40)
    settings = models.JSONField(default=dict)  # on top of the spacecraft's profile
    time = models.TimeField("Time (UTC)", default=time(3), help_text="When each night's run starts.")
    look_back = models.PositiveSmallIntegerField(
        "Look-back (days)",
        default=21,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_DAYS)],
        help_text="Days before today to keep up to date. Final products take up to three weeks.",
    )
    least_tier = models.CharField(
        "Least products",
        max_length=20,
        default="broadcast",
        choices=[(tier, tier) for tier in reversed(TIERS)],
        help_text="A day waits until products of this tier or a better one cover it.",
    )
    max_position_error_m = models.FloatField(
        "Position limit (m)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="The digest flags a larger 3D RMS, against the reference or from the overlap.",
    )
    max_phase_residual_m = models.FloatField(
        "Phase residual limit (m)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
        help_text="The digest flags a larger RMS.",
    )
    recipients = models.JSONField(default=list, blank=True)  # of the digest
    enabled = models.BooleanField("Run every night", default=True)
    last_night = models.DateField()  # the latest whose time had come when it was last looked at

    objects = ScheduleQuerySet.as_manager()

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.spacecraft} · {self.method_title}"

    def get_absolute_url(self) -> str:
        return reverse("schedule", args=[self.pk])

    @property
    def method_title(self) -> str:
        return METHODS[self.method].title if self.method in METHODS else self.method

    def choices(self) -> dict[str, Any]:
        """Its settings on top of the profile's. Raises InputError if they do not fit together."""
        return checked_choices(self.method, self.spacecraft.beneath(find_method(self.method), self.settings))

    def night_due(self, now: datetime) -> date:
        """The date of the latest start that lies in the past."""
        return now.date() - timedelta(days=now.time() < self.time)

    @property
    def next_run(self) -> datetime | None:
        following = datetime.combine(self.last_night + timedelta(days=1), self.time, UTC)
        return max(following, timezone.now()) if self.enabled else None


class Occasion(models.TextChoices):
    NIGHTLY = "nightly", "Nightly run"
    MANUAL = "manual", "Run on request"
    BACKFILL = "backfill", "Back-fill"


class Phase(models.TextChoices):
    INTAKE = "intake", "Taking in files"
    PLANNING = "planning", "Fetching and queueing"
    PROCESSING = "processing", "Processing"
    DONE = "done", "Done"


class Night(TeamRecord):
    """One pass over a range of days. It is done in short steps, and the row says how far it has come."""

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="nights")
    occasion = models.CharField(max_length=20, choices=Occasion)
    first_day = models.DateField()
    last_day = models.DateField()
    days = models.JSONField()  # ISO dates: the range, and earlier days that still wait

    phase = models.CharField(max_length=20, choices=Phase, default=Phase.INTAKE, db_index=True)
    days_planned = models.PositiveIntegerField(default=0)
    heartbeat = models.DateTimeField(null=True)  # set while a worker holds it
    attempt = models.PositiveIntegerField(default=0)  # counts claims; only the latest may write
    losses = models.PositiveIntegerField(default=0)
    silent_hosts = models.JSONField(default=list)

    files_taken = models.PositiveIntegerField(default=0)
    files_fetched = models.PositiveIntegerField(default=0)
    notes = models.JSONField(default=list)  # [{"text", "flagged"}]
    entries = models.JSONField(default=list)  # the digest's days, as they stood at the end
    finished = models.DateTimeField(null=True)
    mail_due = models.DateTimeField(null=True, db_index=True)  # when to try the e-mail, until it has gone
    mail_error = models.TextField(blank=True)

    objects = TeamQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)

    def get_absolute_url(self) -> str:
        return reverse("night", args=[self.schedule_id, self.pk])

    @property
    def is_done(self) -> bool:
        return self.phase == Phase.DONE

    @property
    def flagged(self) -> list[str]:
        days = [f"{entry['day']}: {'; '.join(entry['flags'])}" for entry in self.entries if entry["flags"]]
        return days + [note["text"] for note in self.notes if note["flagged"]]

    @property
    def flags(self) -> int:
        return len(self.flagged)

    @property
    def headline(self) -> str:
        if not self.is_done:
            return Phase(self.phase).label
        outcomes = [entry["outcome"] for entry in self.entries]
        return ", ".join(f"{outcomes.count(word)} {word}" for word in sorted(set(outcomes))) or "Nothing new"


class Revision(models.Model):
    """A day's jobs in order. The latest that has succeeded is the day's result, and supersedes those before it."""

    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="revisions")
    night = models.ForeignKey(Night, models.CASCADE, related_name="revisions")
    day = models.DateField()
    job = models.OneToOneField(Job, models.CASCADE, related_name="revision")
    fingerprint = models.CharField(max_length=64)  # of the method, every setting and the files' contents
    reason = models.CharField(max_length=200)
    difference = models.JSONField(null=True)  # this orbit minus the superseded one; empty if there is none

    class Meta:
        ordering = ("-id",)
        indexes = (models.Index(fields=["schedule", "day"]),)

    def get_absolute_url(self) -> str:
        return reverse("schedule-day", args=[self.schedule_id, self.day])

    def _results(self) -> models.QuerySet["Revision"]:
        return Revision.objects.filter(schedule=self.schedule_id, day=self.day, job__status=Status.SUCCEEDED)

    @property
    def supersedes(self) -> "Revision | None":
        return self._results().filter(pk__lt=self.pk).first()

    @property
    def superseded_by(self) -> "Revision | None":
        return self._results().filter(pk__gt=self.pk).first()


class SeenFile(models.Model):
    """A version of a file in the watched folder that needs no second look."""

    team = models.ForeignKey(Team, models.CASCADE, related_name="+")
    key = models.CharField(max_length=64)  # of its path, size and time

    class Meta:
        constraints = (models.UniqueConstraint(fields=["team", "key"], name="one_seen_file_for_team_and_key"),)
