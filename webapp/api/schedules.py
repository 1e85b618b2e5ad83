"""Schedules, their nights and their days."""

import datetime
from typing import Any, Literal

from django.shortcuts import get_object_or_404
from ninja import Router, Schema, Status
from pydantic import ConfigDict, Field

from odengine.errors import InputError
from webapp.accounts.middleware import TeamRequest
from webapp.api.schemas import paged
from webapp.jobs import models as jobs
from webapp.schedules import nights
from webapp.schedules.days import Days
from webapp.schedules.forms import ScheduleForm
from webapp.schedules.models import Night, Occasion, Phase, Schedule
from webapp.schedules.views import find_schedule
from webapp.spacecraft.models import Spacecraft

__all__ = ["router"]

router = Router()


class ScheduleRequest(Schema):
    model_config = ConfigDict(extra="forbid")

    spacecraft: int = Field(ge=0, lt=2**63, description="A profile's id. It cannot be changed later.")
    method: str
    settings: dict[str, Any] = Field(default_factory=dict, description="As a job's, on top of the profile's.")
    time: datetime.time = Field(datetime.time(3), description="UTC.")
    look_back: int = Field(21, description="Days.")
    least_tier: Literal["broadcast", "ultra-rapid", "rapid", "final"] = "broadcast"
    max_position_error_m: float | None = None
    max_phase_residual_m: float | None = None
    recipients: list[str] = Field(default_factory=list, description="E-mail addresses for the digest.")
    enabled: bool = True


class ScheduleAnswer(ScheduleRequest):
    model_config = ConfigDict(extra="ignore")

    id: int
    next_run: datetime.datetime | None

    @staticmethod
    def resolve_spacecraft(schedule: Schedule) -> int:
        return schedule.spacecraft_id


class BackFillRequest(Schema):
    model_config = ConfigDict(extra="forbid")

    first: datetime.date
    last: datetime.date


class NightAnswer(Schema):
    id: int
    occasion: Occasion
    phase: Phase
    first_day: datetime.date
    last_day: datetime.date
    created: datetime.datetime
    finished: datetime.datetime | None
    headline: str
    flags: int = Field(description="How many days and notes are flagged.")
    files_taken: int
    files_fetched: int
    entries: list[dict[str, Any]] = Field(description="The digest's days, once the phase is `done`.")
    notes: list[dict[str, Any]]
    mail_error: str


class RevisionAnswer(Schema):
    job_id: int
    day: datetime.date
    status: jobs.Status = Field(validation_alias="job.status")
    tier: str = Field(validation_alias="job.tier")
    reason: str
    difference: dict[str, Any] | None = Field(description="This orbit minus that of the superseded `job`, in metres.")


class DayAnswer(Schema):
    day: datetime.date
    current_job: int | None = Field(None, validation_alias="current.job_id", description="The result that stands.")
    flags: list[str]
    revisions: list[RevisionAnswer] = Field(description="The newest first.")


def _store(schedule: Schedule, order: ScheduleRequest) -> Schedule:
    get_object_or_404(Spacecraft.objects.of(schedule.team), pk=order.spacecraft)
    if schedule.pk and order.spacecraft != schedule.spacecraft_id:
        raise InputError("a schedule keeps its spacecraft; make another schedule")
    if order.time.utcoffset():
        raise InputError("give the time in UTC")
    fields = order.model_dump() | {"time": order.time.replace(tzinfo=None)}
    return ScheduleForm(fields, schedule).store(order.method, order.settings)


def _find_night(request: TeamRequest, id: int, night: int) -> Night:
    return get_object_or_404(find_schedule(request, id).nights, pk=night)


@router.get("", response=list[ScheduleAnswer], operation_id="list_schedules")
@paged
def list_schedules(request: TeamRequest) -> Any:
    return Schedule.objects.of(request.team)


@router.post("", response=ScheduleAnswer, operation_id="create_schedule")
def create_schedule(request: TeamRequest, order: ScheduleRequest) -> Schedule:
    return _store(Schedule(team=request.team, created_by=request.user), order)


@router.get("/{int:id}", response=ScheduleAnswer, operation_id="read_schedule")
def read_schedule(request: TeamRequest, id: int) -> Schedule:
    return find_schedule(request, id)


@router.put("/{int:id}", response=ScheduleAnswer, operation_id="replace_schedule")
def replace_schedule(request: TeamRequest, id: int, order: ScheduleRequest) -> Schedule:
    """What is left out returns to its default."""
    return _store(find_schedule(request, id), order)


@router.delete("/{int:id}", response={204: None}, operation_id="delete_schedule")
def delete_schedule(request: TeamRequest, id: int) -> Status[None]:
    """Its results stay; its unfinished jobs are cancelled."""
    nights.remove(find_schedule(request, id), request.user)
    return Status(204, None)


@router.post("/{int:id}/run", response=NightAnswer, operation_id="run_schedule")
def run_schedule(request: TeamRequest, id: int) -> Night:
    """Do now what the next night would do."""
    return nights.run_now(find_schedule(request, id), request.user)


@router.post("/{int:id}/backfill", response=NightAnswer, operation_id="back_fill")
def back_fill(request: TeamRequest, id: int, days: BackFillRequest) -> Night:
    """Bring a range of days up to date, behind all other jobs."""
    return nights.back_fill(find_schedule(request, id), days.first, days.last, request.user)


@router.get("/{int:id}/nights", response=list[NightAnswer], operation_id="list_nights")
@paged
def list_nights(request: TeamRequest, id: int) -> Any:
    """The newest first."""
    return find_schedule(request, id).nights.all()


@router.get("/{int:id}/nights/{int:night}", response=NightAnswer, operation_id="read_night")
def read_night(request: TeamRequest, id: int, night: int) -> Night:
    return _find_night(request, id, night)


@router.post("/{int:id}/nights/{int:night}/stop", response=NightAnswer, operation_id="stop_night")
def stop_night(request: TeamRequest, id: int, night: int) -> Night:
    """Queue no further day, and cancel the night's jobs."""
    nights.stop(_find_night(request, id, night), request.user)
    return _find_night(request, id, night)


@router.get("/{int:id}/days", response=list[DayAnswer], operation_id="list_days")
@paged
def list_days(request: TeamRequest, id: int) -> Any:
    """Each day's jobs, and the result that stands. The newest day first."""
    return Days(find_schedule(request, id))
