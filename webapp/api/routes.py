"""The routes under /api/v1."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from ninja import File as FileField
from ninja import NinjaAPI, UploadedFile
from ninja.errors import HttpError, ValidationError

from odengine.errors import InputError
from webapp.accounts.middleware import TeamRequest
from webapp.api.authentication import Bearer
from webapp.api.schemas import FileAnswer, JobAnswer, JobRequest
from webapp.jobs import views as jobs
from webapp.jobs.models import Trigger
from webapp.jobs.submit import submit
from webapp.library.ingest import ingest_upload
from webapp.library.models import File

api = NinjaAPI(
    title="Podium",
    version="1",
    description="Get a token with `podium adduser NAME --team TEAM --token`. Errors answer `{detail: text}`.",
    urls_namespace="api",
    auth=Bearer(),
)


@api.exception_handler(InputError)
def refuse_input(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": str(error)}, status=422)


@api.exception_handler(PermissionDenied)
def refuse_role(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": str(error)}, status=403)


@api.exception_handler(ValidationError)
def refuse_request(request: HttpRequest, error: Any) -> HttpResponse:
    faults = (f"{'.'.join(map(str, fault['loc'][2:] or fault['loc'][-1:]))}: {fault['msg']}" for fault in error.errors)
    return refuse_input(request, "; ".join(faults))


@api.post("/files", response=FileAnswer, operation_id="upload_file")
def upload_file(request: TeamRequest, file: FileField[UploadedFile]) -> dict[str, Any]:
    """Add a file to the library. The same contents again give the same id."""
    entry, _ = ingest_upload(request.team, file, request.user)
    return {**entry.description, "id": entry.pk, "name": entry.name, "sha256": entry.sha256, "size": entry.size}


@api.post("/jobs", response=JobAnswer, operation_id="create_job")
def create_job(request: TeamRequest, order: JobRequest) -> JobAnswer:
    """Queue a job."""
    wanted = {*order.files, order.reference} - {None}
    found = File.objects.of(request.team).in_bulk(wanted)
    if unknown := wanted - found.keys():
        raise HttpError(404, f"there is no file {', '.join(map(str, unknown))}")
    files = [found[number] for number in order.files]
    reference = found.get(order.reference)
    return JobAnswer.of(submit(request.team, request.user, Trigger.API, order.method, files, reference, order.settings))


@api.get("/jobs/{int:id}", response=JobAnswer, operation_id="read_job")
def read_job(request: TeamRequest, id: int) -> JobAnswer:
    """A job's status and, once it has succeeded, its summary."""
    return JobAnswer.of(jobs.find_job(request, id))


@api.get("/jobs/{int:id}/outputs/{name}", operation_id="download_output")
def download_output(request: TeamRequest, id: int, name: str) -> HttpResponseBase:
    """One of a result's files, such as orbit.sp3."""
    return jobs.output(request, id, name)
