import datetime

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("jobs", "0001_initial"),
        ("spacecraft", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Schedule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("method", models.CharField(max_length=40)),
                ("settings", models.JSONField(default=dict)),
                (
                    "time",
                    models.TimeField(
                        default=datetime.time(3, 0),
                        help_text="When each night's run starts.",
                        verbose_name="Time (UTC)",
                    ),
                ),
                (
                    "look_back",
                    models.PositiveSmallIntegerField(
                        default=21,
                        help_text="Days before today to keep up to date. Final products take up to three weeks.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(366),
                        ],
                        verbose_name="Look-back (days)",
                    ),
                ),
                (
                    "least_tier",
                    models.CharField(
                        choices=[
                            ("broadcast", "broadcast"),
                            ("ultra-rapid", "ultra-rapid"),
                            ("rapid", "rapid"),
                            ("final", "final"),
                        ],
                        default="broadcast",
                        help_text="A day waits until products of this tier or a better one cover it.",
                        max_length=20,
                        verbose_name="Least products",
                    ),
                ),
                (
                    "max_position_error_m",
                    models.FloatField(
                        blank=True,
                        help_text="The digest flags a larger 3D RMS, against the reference or from the overlap.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="Position limit (m)",
                    ),
                ),
                (
                    "max_phase_residual_m",
                    models.FloatField(
                        blank=True,
                        help_text="The digest flags a larger RMS.",
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="Phase residual limit (m)",
                    ),
                ),
                ("recipients", models.JSONField(blank=True, default=list)),
                ("enabled", models.BooleanField(default=True, verbose_name="Run every night")),
                ("last_night", models.DateField()),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "spacecraft",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="spacecraft.spacecraft",
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.team"
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Night",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "occasion",
                    models.CharField(
                        choices=[("nightly", "Nightly run"), ("manual", "Run on request"), ("backfill", "Back-fill")],
                        max_length=20,
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("days", models.JSONField()),
                (
                    "phase",
                    models.CharField(
                        choices=[
                            ("intake", "Taking in files"),
                            ("planning", "Fetching and queueing"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                        ],
                        db_index=True,
                        default="intake",
                        max_length=20,
                    ),
                ),
                ("days_planned", models.PositiveIntegerField(default=0)),
                ("heartbeat", models.DateTimeField(null=True)),
                ("attempt", models.PositiveIntegerField(default=0)),
                ("losses", models.PositiveIntegerField(default=0)),
                ("silent_hosts", models.JSONField(default=list)),
                ("files_taken", models.PositiveIntegerField(default=0)),
                ("files_fetched", models.PositiveIntegerField(default=0)),
                ("notes", models.JSONField(default=list)),
                ("entries", models.JSONField(default=list)),
                ("finished", models.DateTimeField(null=True)),
                ("mail_due", models.DateTimeField(db_index=True, null=True)),
                ("mail_error", models.TextField(blank=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.team"
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="nights", to="schedules.schedule"
                    ),
                ),
            ],
            options={
                "ordering": ("-id",),
            },
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("fingerprint", models.CharField(max_length=64)),
                ("reason", models.CharField(max_length=200)),
                ("difference", models.JSONField(null=True)),
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="revision", to="jobs.job"
                    ),
                ),
                (
                    "night",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="revisions", to="schedules.night"
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="revisions", to="schedules.schedule"
                    ),
                ),
            ],
            options={
                "ordering": ("-id",),
                "indexes": [models.Index(fields=["schedule", "day"], name="schedules_r_schedul_18da8d_idx")],
            },
        ),
        migrations.CreateModel(
            name="SeenFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=64)),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="accounts.team"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("team", "key"), name="one_seen_file_for_team_and_key")],
            },
        ),
    ]
