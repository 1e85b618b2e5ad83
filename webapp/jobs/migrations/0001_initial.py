import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("library", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("method", models.CharField(max_length=40)),
                ("settings", models.JSONField(default=dict)),
                ("title", models.CharField(max_length=255)),
                ("simulated", models.BooleanField(default=False)),
                (
                    "trigger",
                    models.CharField(
                        choices=[
                            ("page", "Page"),
                            ("api", "Api"),
                            ("study", "Study"),
                            ("demo", "Demo"),
                            ("schedule", "Schedule"),
                            ("contrast", "Contrast"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "priority",
                    models.SmallIntegerField(
                        choices=[(10, "Interactive"), (30, "Nightly"), (50, "Batch"), (70, "Backfill")], default=10
                    ),
                ),
                ("marker", models.CharField(blank=True, max_length=100)),
                ("spacecraft", models.CharField(blank=True, max_length=100)),
                ("day", models.DateField(null=True)),
                ("tier", models.CharField(blank=True, max_length=20)),
                ("neighbours_sought", models.DateTimeField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("succeeded", "Succeeded"),
                            ("failed", "Failed"),
                            ("errored", "Errored"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="queued",
                        max_length=20,
                    ),
                ),
                ("progress", models.FloatField(default=0)),
                ("stage", models.CharField(blank=True, max_length=200)),
                ("error", models.TextField(blank=True)),
                ("rung", models.DateTimeField(null=True)),
                ("started", models.DateTimeField(null=True)),
                ("heartbeat", models.DateTimeField(null=True)),
                ("finished", models.DateTimeField(null=True)),
                ("worker", models.CharField(blank=True, max_length=255)),
                ("attempt", models.PositiveIntegerField(default=0)),
                ("losses", models.PositiveIntegerField(default=0)),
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
            ],
            options={
                "ordering": ("-id",),
            },
        ),
        migrations.CreateModel(
            name="Input",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_reference", models.BooleanField(default=False)),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uses", to="library.file"
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="inputs", to="jobs.job"
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="LogLine",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("time", models.DateTimeField()),
                ("text", models.TextField()),
                (
                    "job",
                    models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name="log", to="jobs.job"),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, primary_key=True, serialize=False, to="jobs.job"
                    ),
                ),
                ("spacecraft", models.CharField(blank=True, max_length=100)),
                ("first", models.DateTimeField(null=True)),
                ("last", models.DateTimeField(null=True)),
                ("verdict", models.CharField(blank=True, max_length=20)),
                ("position_error_m", models.FloatField(null=True)),
                ("error_source", models.CharField(blank=True, max_length=20)),
                ("error_is_lower_bound", models.BooleanField(default=False)),
                ("overlap_m", models.FloatField(null=True)),
                ("phase_residual_m", models.FloatField(null=True)),
                ("code_residual_m", models.FloatField(null=True)),
                ("summary", models.JSONField()),
            ],
            options={
                "indexes": [models.Index(fields=["verdict", "job"], name="jobs_result_verdict_650542_idx")],
            },
        ),
        migrations.CreateModel(
            name="Output",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("sha256", models.CharField(db_index=True, max_length=64)),
                ("size", models.BigIntegerField()),
                (
                    "result",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="outputs", to="jobs.result"
                    ),
                ),
            ],
            options={
                "ordering": ("name",),
            },
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["status", "priority", "id"], name="jobs_job_status_e015d2_idx"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["team", "-id"], name="jobs_job_team_id_2dbce2_idx"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["team", "status"], name="jobs_job_team_id_4d7d13_idx"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                fields=["team", "spacecraft", "day", "method", "status", "trigger", "tier"],
                name="jobs_job_team_id_33619c_idx",
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["team", "day"], name="jobs_job_team_id_2840e2_idx"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["neighbours_sought", "method", "status"], name="jobs_job_neighbo_1fe40e_idx"),
        ),
        migrations.AddConstraint(
            model_name="output",
            constraint=models.UniqueConstraint(fields=("result", "name"), name="one_output_for_result_and_name"),
        ),
    ]
