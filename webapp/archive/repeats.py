"""Running a job again: without PPP's two aids, or scored against a precise orbit that is computed for it."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from odengine.errors import InputError
from odengine.methods.catalog import METHODS
from webapp.accounts.models import User
from webapp.archive.exports import orbit_file
from webapp.archive.models import Scoring
from webapp.jobs import doorbell, lifecycle
from webapp.jobs.models import PENDING, REFERENCE_METHOD, Input, Job, Status, Trigger
from webapp.jobs.needs import needs_of
from webapp.jobs.options import options_of
from webapp.jobs.submit import submit
from webapp.spacecraft.models import Spacecraft

__all__ = ["can_be_scored", "has_aids", "release_scorings", "repeat", "score", "scoring_of", "without_aids"]

UNAIDED = {"orbit_constraint": False, "clock_bridging": False}
ALIVE = (*PENDING, Status.SUCCEEDED)


def repeat(job: Job, user: User, trigger: Trigger, choices: Mapping[str, Any], status: Status = Status.QUEUED) -> Job:
    order = job.method, job.files, job.reference, choices
    return submit(job.team, user, trigger, *order, use_profile=False, status=status)


def has_aids(job: Job) -> bool:
    return (
        job.method == "ppp" and job.status == Status.SUCCEEDED and any(job.settings.get(aid, True) for aid in UNAIDED)
    )


@transaction.atomic
def without_aids(job: Job, user: User) -> Job:
    """The same job with both aids off. Asking again gives the same one."""
    if not has_aids(job):
        raise InputError(f"job {job.pk} is not a ppp result with an aid switched on")
    choices = job.settings | UNAIDED
    twins = Job.objects.of(job.team).filter(trigger=Trigger.CONTRAST, day=job.day, status__in=ALIVE)
    for twin in twins:
        if (twin.settings, twin.files, twin.reference) == (choices, job.files, job.reference):
            return twin
    return repeat(job, user, Trigger.CONTRAST, choices)


def can_be_scored(job: Job) -> bool:
    """Whether it is an orbiter's result that has no reference and is not itself a precise orbit."""
    if job.status != Status.SUCCEEDED or job.method not in METHODS.keys() - {REFERENCE_METHOD}:
        return False
    summary = job.result.summary
    return not (needs_of(job.method).network or summary.get("grounded") or summary.get("reference") or job.reference)


def scoring_of(job: Job) -> Scoring | None:
    return job.scorings.filter(repeat__status__in=ALIVE).select_related("repeat").first()


@transaction.atomic
def score(job: Job, user: User) -> Job:
    """Queue a precise orbit from the job's files, and return the job's repeat, which waits to be scored against it."""
    if not can_be_scored(job):
        raise InputError(f"job {job.pk} is not an orbiter's replay or PPP result without a reference")
    if known := scoring_of(job):
        return known.repeat
    options = options_of(METHODS[REFERENCE_METHOD].settings)
    facts = {
        name: value for name, value in job.settings.items() if name in options and options[name].group == "Spacecraft"
    }
    if profile := Spacecraft.objects.of(job.team).matching(job.marker):
        # A replay's antenna offset is often that of L1, and the profile knows the one for a precise orbit.
        facts = facts | profile.beneath(METHODS[REFERENCE_METHOD], {})
    source = submit(job.team, user, Trigger.PAGE, REFERENCE_METHOD, job.files, None, facts)
    again = repeat(job, user, Trigger.PAGE, job.settings, Status.WAITING)
    Scoring.objects.create(original=job, source=source, repeat=again)
    lifecycle.log(again, f"Waiting for its reference, job {source.pk}")
    return again


def release_scorings() -> None:
    """Queue the jobs whose reference is ready, and fail those whose reference never will be."""
    for scoring in Scoring.objects.filter(repeat__status=Status.WAITING).exclude(source__status__in=PENDING):
        source, job = scoring.source, scoring.repeat
        waiting = Job.objects.filter(pk=job.pk, status=Status.WAITING)
        try:
            if source is None or source.status != Status.SUCCEEDED:
                cause = f"job {source.pk} {source.status}. {source.error}" if source else "its job was deleted"
                raise InputError(f"its reference was not computed: {cause}".strip())
            reference = orbit_file(source, job.created_by)
        except InputError as error:
            waiting.update(status=Status.FAILED, finished=timezone.now(), error=str(error))
            continue
        with transaction.atomic():
            if waiting.update(status=Status.QUEUED, rung=timezone.now()):
                Input.objects.create(job=job, file=reference, is_reference=True)
                doorbell.ring([job.pk])
