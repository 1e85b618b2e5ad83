"""Checking a request for a job and queueing it."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction
from django.utils import timezone

from odengine.errors import InputError
from odengine.methods.catalog import find_method
from webapp.accounts.models import Team, User
from webapp.archive.exports import orbit_file
from webapp.jobs import doorbell
from webapp.jobs.limits import check_room, check_size
from webapp.jobs.mistakes import mistakes
from webapp.jobs.models import COMPARISON, Input, Job, Priority, Status, Trigger
from webapp.jobs.needs import with_antenna
from webapp.library.matching import observed_span, orbit_span, product_tier
from webapp.library.models import COMPARABLE, File, contents_in
from webapp.library.spans import envelope
from webapp.spacecraft.models import Spacecraft, sole_marker


def checked_choices(method: str, choices: Mapping[str, Any]) -> dict[str, Any]:
    """The chosen settings alone, as proper values. The rest is left to the preset and the method."""
    values = find_method(method).configure(choices).model_dump(mode="json")
    preset = {"preset": choices["preset"]} if choices.get("preset") else {}
    return preset | {name: values[name] for name in choices if name != "preset"}


def submit(
    team: Team,
    user: User | None,
    trigger: Trigger,
    method: str,
    files: Sequence[File],
    reference: File | Job | None,
    choices: Mapping[str, Any],
    *,
    use_profile: bool = True,
    status: Status = Status.QUEUED,
    into: Job | None = None,
) -> Job:
    """Queue a run of a method, on top of the spacecraft's profile if there is one, or raise InputError.

    The reference is a file or a pod job. A job that is made `waiting` is for its maker to queue. `into` is a job
    that a schedule has begun, with no inputs yet.
    """
    marker = sole_marker(files)
    profile = Spacecraft.objects.of(team).matching(marker)
    if profile and use_profile:
        choices = profile.beneath(find_method(method), choices)
    checked = checked_choices(method, choices)
    if not files:
        raise InputError("choose the files to process")
    files = with_antenna(team, files, checked)
    if found := mistakes(team, method, files, reference, checked):
        raise InputError("; ".join(found))
    priority = Priority.BATCH if trigger == Trigger.STUDY else Priority.INTERACTIVE
    job = into or Job(team=team, created_by=user, trigger=trigger, priority=priority)
    job.method, job.settings = method, checked
    job.marker, job.spacecraft, job.status = marker, profile.name if profile else marker, status
    scoring = orbit_file(reference, user) if isinstance(reference, Job) else reference
    return _queue(job, title_of(files), list(dict.fromkeys(files)), scoring)


def submit_comparison(team: Team, user: User, first: File, second: File, trigger: Trigger = Trigger.PAGE) -> Job:
    if first == second:
        raise InputError("choose two different files")
    for file in (first, second):
        if not file.is_comparable:
            raise InputError(f"{file.name} holds neither orbits nor clocks")
    job = Job(team=team, created_by=user, trigger=trigger, method=COMPARISON)
    return _queue(job, f"{first.name} − {second.name}", [first, second], None)


def title_of(files: Sequence[File]) -> str:
    contents = contents_in(files)
    markers = sorted({content.marker or content.name for content in contents if content.role == "observation"})
    if span := observed_span(contents):
        return f"{markers[0] if len(markers) == 1 else f'{len(markers)} receivers'}, {span.first:%Y-%m-%d}"
    if span := orbit_span(contents):
        satellites = {name for content in contents for name in content.satellites}
        subject = satellites.pop() if len(satellites) == 1 else "Orbits"
        return f"{subject}, {span.first:%Y-%m-%d} to {span.last:%Y-%m-%d}"
    return files[0].name


@transaction.atomic
def _queue(job: Job, title: str, files: Sequence[File], reference: File | None) -> Job:
    check_size(files)
    check_room(job)
    job.title = title[:255]
    job.simulated = any(file.simulated for file in files)
    contents = contents_in(files)
    products = envelope(content.span for content in contents if content.role in COMPARABLE)
    span = observed_span(contents) or products or orbit_span(contents)
    job.day = span.middle.date() if span else None
    job.tier = "" if job.is_comparison else product_tier(contents)
    job.rung = timezone.now()
    job.save()
    inputs = [Input(job=job, file=file) for file in files]
    if reference:
        inputs.append(Input(job=job, file=reference, is_reference=True))
    Input.objects.bulk_create(inputs)
    if job.status == Status.QUEUED:
        doorbell.ring([job.pk])
    return job
