"""Jobs and product checks."""

from datetime import date, datetime
from typing import Any

from django.http import HttpResponseBase
from ninja import Query, Router
from ninja import Status as Answer
from pydantic import BaseModel, Field, model_validator

from odengine.errors import InputError
from odengine.methods.catalog import METHODS, find_method
from webapp.accounts.middleware import TeamRequest
from webapp.api.schemas import Id, Request, paged, settings_schema
from webapp.archive import notes, repeats
from webapp.archive.bundle import bundle_response
from webapp.archive.deletion import Deletion
from webapp.archive.models import ArcOverlap
from webapp.archive.search import Search, with_details
from webapp.jobs import lifecycle, views
from webapp.jobs.columns import FIGURES
from webapp.jobs.mistakes import mistakes
from webapp.jobs.models import Job, Status, Trigger
from webapp.jobs.selection import Selection
from webapp.jobs.submit import submit, submit_comparison
from webapp.library.models import File

__all__ = ["JobEntry", "JobRequest", "router"]

router = Router()


class JobRequest(Request):
    method: str = Field(json_schema_extra={"enum": list(METHODS)})
    files: list[Id] = Field(max_length=900, description="Observations and products, in any order.")
    reference: Id | None = Field(None, description="A file with an orbit to score the result against.")
    reference_job: Id | None = Field(None, description="In its place, a pod job whose orbit serves.")
    # Documented from the methods' own models but checked by the engine, so that mistakes read the same everywhere.
    settings: dict[str, Any] = Field(
        default_factory=dict,
        examples=[{"antenna_offset": [0.451, 0, 0]}],
        json_schema_extra={"anyOf": [settings_schema(method) for method in METHODS.values()]},
    )
    profile: bool = Field(True, description="Start from the spacecraft's profile, if it has one.")

    def selection(self, request: TeamRequest) -> Selection:
        if self.reference is not None and self.reference_job is not None:
            raise InputError("give reference or reference_job, not both")
        library = File.objects.of(request.team)
        selection = Selection(request.team, library.all_of(self.files), None, self.method)
        if self.reference is not None:
            (selection.reference,) = library.all_of([self.reference])
        if self.reference_job is not None:
            (selection.reference,) = Job.objects.of(request.team).all_of([self.reference_job])
        return selection


class CheckRequest(Request):
    files: tuple[Id, Id] = Field(description="Two orbit or clock products. Differences are the first minus the second.")


class Annotation(Request):
    note: str | None = None
    tags: list[str] | None = None


class Rerun(Request):
    settings: dict[str, Any] = Field(default_factory=dict, description="Changes to the job's own.")


class Proposal(BaseModel):
    method: str
    files: list[int]
    reference: int | None
    mistakes: list[str] = Field(description="A job with these files would be refused.")
    notes: list[str]


class JobEntry(BaseModel):
    """A job as lists show it. The figures are null without a result, or where the result has none."""

    id: int
    status: Status
    method: str
    title: str
    spacecraft: str
    day: date | None
    tier: str
    simulated: bool
    settings: dict[str, Any]
    progress: float = Field(description="From 0 to 1.")
    stage: str
    error: str | None = Field(description="The cause, if the job failed or errored.")
    created: datetime
    started: datetime | None
    finished: datetime | None
    note: str
    tags: list[str]
    verdict: str | None
    position_error_m: float | None
    error_source: str | None
    error_is_lower_bound: bool | None
    overlap_m: float | None
    phase_residual_m: float | None
    code_residual_m: float | None

    @model_validator(mode="before")
    @classmethod
    def _from_job(cls, job: Any) -> Any:
        return cls._values(job) if isinstance(job, Job) else job

    @classmethod
    def _values(cls, job: Job) -> dict[str, Any]:
        result = job.result if job.status == Status.SUCCEEDED else None
        figures = {name: getattr(result, name, None) for name in FIGURES}
        added = {"error": job.error or None, "note": notes.note_of(job), "tags": [tag.name for tag in job.tags.all()]}
        return vars(job) | {name: None if value == "" else value for name, value in figures.items()} | added


class JobAnswer(JobEntry):
    files: list[int]
    reference: int | None
    outputs: list[str] = Field(description="The names of the result's files.")
    summary: dict[str, Any] | None = Field(description="The result's summary.json.")
    overlaps: list[dict[str, Any]] = Field(description="With neighbouring pod arcs: `earlier` minus `later`.")
    log: list[str]

    @classmethod
    def _values(cls, job: Job) -> dict[str, Any]:
        result, reference = job.result if job.status == Status.SUCCEEDED else None, job.reference
        overlaps = ArcOverlap.objects.touching(job)
        return super()._values(job) | {
            "files": [file.pk for file in job.files],
            "reference": reference.pk if reference else None,
            "outputs": [output.name for output in result.outputs.all()] if result else [],
            "summary": result.summary if result else None,
            "overlaps": [{"earlier": one.earlier_id, "later": one.later_id, **one.statistics} for one in overlaps],
            "log": [f"{line.time:%Y-%m-%dT%H:%M:%SZ} {line.text}" for line in job.log.all()],
        }


@router.get("/methods", operation_id="list_methods")
def list_methods(request: TeamRequest) -> dict[str, Any]:
    """Each method's settings as JSON Schema, and its presets."""
    return {name: {"settings": settings_schema(one), "presets": one.presets} for name, one in METHODS.items()}


@router.get("/proposal", response=Proposal, operation_id="propose_files")
def propose_files(request: TeamRequest, method: str, observations: Query[list[Id]]) -> Proposal:
    """The products and the reference that the job form would propose for these observations."""
    files = File.objects.of(request.team).all_of(observations)
    found = Selection.proposed(request.team, files, find_method(method).name)
    return Proposal(
        method=method,
        files=[file.pk for file in found.files],
        reference=found.reference.pk if found.reference else None,
        mistakes=mistakes(request.team, method, found.files, found.reference, {}),
        notes=found.notes,
    )


@router.post("/jobs", response=JobAnswer, operation_id="create_job")
def create_job(request: TeamRequest, order: JobRequest) -> Job:
    """Queue a job."""
    chosen = order.selection(request)
    wanted = order.method, chosen.files, chosen.reference, order.settings
    return submit(request.team, request.user, Trigger.API, *wanted, use_profile=order.profile)


@router.post("/checks", response=JobAnswer, operation_id="create_product_check")
def create_product_check(request: TeamRequest, order: CheckRequest) -> Job:
    """Queue a comparison of two products. It is a job with the method `compare`."""
    files = File.objects.of(request.team).all_of(order.files)
    return submit_comparison(request.team, request.user, files[0], files[-1], Trigger.API)


@router.get("/jobs", response=list[JobEntry], operation_id="list_jobs")
@paged
def list_jobs(request: TeamRequest, search: Query[Search]) -> Any:
    """Search the archive. A study's runs are listed by their study."""
    return with_details(search.jobs(request.team))


@router.get("/jobs/{int:id}", response=JobAnswer, operation_id="read_job")
def read_job(request: TeamRequest, id: int) -> Job:
    """A job's status and, once it has succeeded, its summary."""
    return views.find_job(request, id)


@router.patch("/jobs/{int:id}", response=JobAnswer, operation_id="annotate_job")
def annotate_job(request: TeamRequest, id: int, change: Annotation) -> Job:
    """Replace the note, the tags or both."""
    notes.annotate(views.find_job(request, id), request.user, change.note, change.tags)
    return views.find_job(request, id)


@router.delete("/jobs/{int:id}", response={204: None}, operation_id="delete_job")
def delete_job(request: TeamRequest, id: int) -> Answer:
    """Delete a finished job and its result. Its input files stay."""
    Deletion(jobs=[views.find_job(request, id)]).carry_out()
    return Answer(204, None)


@router.post("/jobs/{int:id}/cancel", response=JobAnswer, operation_id="cancel_job")
def cancel_job(request: TeamRequest, id: int) -> Job:
    """A job that has already ended stays as it is."""
    lifecycle.cancel(Job.objects.of(request.team).filter(pk=views.find_job(request, id).pk), request.user.username)
    return views.find_job(request, id)


@router.post("/jobs/{int:id}/rerun", response=JobAnswer, operation_id="rerun_job")
def rerun_job(request: TeamRequest, id: int, order: Rerun) -> Job:
    """Queue a new job with the same files and reference."""
    job = views.find_job(request, id)
    return repeats.repeat(job, request.user, Trigger.API, job.settings | order.settings)


@router.post("/jobs/{int:id}/without-aids", response=JobAnswer, operation_id="run_without_aids")
def run_without_aids(request: TeamRequest, id: int) -> Job:
    """Queue a ppp result's twin with the orbit constraint and clock bridging off."""
    return repeats.without_aids(views.find_job(request, id), request.user)


@router.post("/jobs/{int:id}/score", response=JobAnswer, operation_id="score_job")
def score_job(request: TeamRequest, id: int) -> Job:
    """Compute a precise orbit for a result that has no reference. Answers the repeat that is scored against it."""
    return repeats.score(views.find_job(request, id), request.user)


@router.get("/jobs/{int:id}/outputs/{name}", operation_id="download_output")
def download_output(request: TeamRequest, id: int, name: str) -> HttpResponseBase:
    """One of a result's files, such as orbit.sp3."""
    return views.output(request, id, name)


@router.get("/jobs/{int:id}/bundle", operation_id="download_bundle")
def download_bundle(request: TeamRequest, id: int) -> HttpResponseBase:
    """A zip file with the inputs, the settings and the command that repeats the job."""
    return bundle_response(views.find_job(request, id))
