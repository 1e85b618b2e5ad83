"""Deleting jobs, studies and files: all that was asked for or nothing, and never what something else depends on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db import IntegrityError, transaction
from django.db.models import Q
from django.utils import timezone

from odengine.errors import InputError
from webapp.archive.models import Scoring
from webapp.jobs.models import PENDING, Job, Output, Trigger
from webapp.library.models import Discard, File
from webapp.library.storage import remove
from webapp.studies.models import Run, Study

__all__ = ["Deletion", "free_storage"]

GRACE = timedelta(hours=6)
"""A download, a backup or an upload of the same contents that is under way finishes first."""


@dataclass(frozen=True)
class Deletion:
    jobs: Sequence[Job] = ()
    studies: Sequence[Study] = ()
    files: Sequence[File] = ()

    def obstacles(self) -> Iterator[str]:
        for job in self.jobs:
            if job.trigger == Trigger.STUDY:
                yield f"job {job.pk} is a run of study {job.study_run.study_id}; delete the study instead"
            elif Job.objects.filter(pk=job.pk).pending().exists():
                yield f"job {job.pk} has not finished; cancel it first"
            elif waiting := Scoring.objects.filter(source=job, repeat__status__in=PENDING).first():
                yield f"job {waiting.repeat_id} is about to be scored against job {job.pk}"
        for study in self.studies:
            if study.runs.filter(job__status__in=PENDING).exists():
                yield f"study {study.pk} has not finished; cancel it first"
        for file in self.files:
            users = Job.objects.using_file(file.pk)
            if latest := users.first():
                others = users.count() - 1
                yield f"{file.name} is an input of job {latest.pk}" + (f" and of {others} more" if others else "")

    def carry_out(self) -> None:
        """Raises InputError. The stored contents stay until `free_storage` finds that nothing else has them."""
        try:
            with transaction.atomic():
                if obstacles := list(self.obstacles()):
                    raise InputError("; ".join(obstacles))
                runs = Run.objects.filter(study__in=self.studies).values("job")
                jobs = Job.objects.filter(Q(pk__in=[job.pk for job in self.jobs]) | Q(pk__in=runs))
                outputs = Output.objects.filter(result__job__in=jobs).values_list("sha256", flat=True)
                contents = {*outputs, *(file.sha256 for file in self.files)}
                Discard.objects.filter(sha256__in=contents).delete()  # so that the wait starts anew
                Discard.objects.bulk_create(Discard(sha256=sha256) for sha256 in contents)
                jobs.delete()
                Study.objects.filter(pk__in=[study.pk for study in self.studies]).delete()
                File.objects.filter(pk__in=[file.pk for file in self.files]).delete()
        except IntegrityError:  # the database has the last word, as when a job took a file just now
            raise InputError("something else depends on it") from None


def free_storage() -> None:
    for discard in Discard.objects.filter(time__lt=timezone.now() - GRACE)[:200]:
        # Storing deletes this row first, so it either keeps the contents or waits here and then writes them anew.
        with transaction.atomic():
            claimed, _ = Discard.objects.filter(pk=discard.pk).delete()
            if claimed and not any(kind.objects.filter(sha256=discard.sha256).exists() for kind in (File, Output)):
                remove(discard.sha256)
