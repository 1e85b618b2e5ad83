"""Fanning a study out into jobs."""

from collections.abc import Sequence

from django.db import transaction

from odengine.errors import InputError
from webapp.accounts.models import Team, User
from webapp.jobs.forms import JobForm
from webapp.jobs.models import Trigger
from webapp.jobs.submit import checked_choices, submit, title_of
from webapp.studies.models import Run, Study
from webapp.studies.plan import Axis, plan


def submit_study(team: Team, user: User, form: JobForm, axes: Sequence[Axis]) -> Study:
    """Queue all runs or, raising InputError, none."""
    method, files, reference = form.method, form.selection.files, form.selection.reference
    if not files:
        raise InputError("choose the files to process")
    shared = checked_choices(method.name, form.choices)
    runs = plan(method, shared, axes)
    simulated = any(file.simulated for file in files)
    with transaction.atomic():
        study = Study.objects.create(
            team=team, created_by=user, title=title_of(files)[:255], settings=shared, axes=axes, simulated=simulated
        )
        for run in runs:
            job = submit(team, user, Trigger.STUDY, method.name, files, reference, run.choices)
            Run.objects.create(study=study, job=job, point=run.point)
    return study
