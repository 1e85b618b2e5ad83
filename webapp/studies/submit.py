"""Fanning a study out into jobs."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction

from odengine.errors import InputError
from odengine.methods.catalog import find_method
from webapp.accounts.models import User
from webapp.archive.exports import orbit_file
from webapp.jobs.mistakes import mistakes
from webapp.jobs.models import Job, Trigger
from webapp.jobs.needs import with_antenna
from webapp.jobs.selection import Selection
from webapp.jobs.submit import checked_choices, submit, title_of
from webapp.studies.models import Run, Study
from webapp.studies.plan import Axis, plan


def submit_study(
    user: User, selection: Selection, choices: Mapping[str, Any], axes: Sequence[Axis], use_profile: bool
) -> Study:
    """Queue all runs or, raising InputError, none."""
    team, method, files = selection.team, find_method(selection.method), selection.files
    if not files:
        raise InputError("choose the files to process")
    if use_profile and selection.profile:
        # The preferred settings would override each preset that is tried, and make the runs alike.
        varied = {"preset": ""} if any(name == "preset" for name, _ in axes) else {}
        choices = selection.profile.beneath(method, {**choices, **varied})
    shared = checked_choices(method.name, choices)
    runs, reference = plan(method, shared, axes), selection.reference
    if found := mistakes(team, method.name, with_antenna(team, files, shared), reference, shared):
        raise InputError("; ".join(found))
    scoring = orbit_file(reference, user) if isinstance(reference, Job) else reference
    simulated = any(file.simulated for file in files)
    with transaction.atomic():
        study = Study.objects.create(
            team=team, created_by=user, title=title_of(files)[:255], settings=shared, axes=axes, simulated=simulated
        )
        for run in runs:
            job = submit(team, user, Trigger.STUDY, method.name, files, scoring, run.choices, use_profile=False)
            Run.objects.create(study=study, job=job, point=run.point)
    return study
