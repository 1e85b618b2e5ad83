"""The library."""

from datetime import timedelta
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from ninja import File as FileField
from ninja import Query, Router, Status, UploadedFile
from pydantic import BaseModel, ConfigDict, Field, model_validator

from odengine.errors import InputError
from webapp.accounts.middleware import TeamRequest
from webapp.api.schemas import paged
from webapp.archive.deletion import Deletion
from webapp.archive.search import Day, Text
from webapp.library import views
from webapp.library.coverage import DayCoverage, coverage
from webapp.library.ingest import ingest_upload
from webapp.library.models import File

__all__ = ["FileAnswer", "router"]

router = Router()
LONGEST_COVERAGE = timedelta(366)


class FileAnswer(BaseModel):
    """Also holds all else that `odengine inspect --json` prints."""

    model_config = ConfigDict(extra="allow")

    id: int
    name: str
    kind: str
    sha256: str
    size: int

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, file: Any) -> Any:
        if not isinstance(file, File):
            return file
        return {**file.description, "id": file.pk, "name": file.name, "sha256": file.sha256, "size": file.size}


class FileSearch(BaseModel):
    kind: Text = Field("", description="As in a file's answer, but `reference` for the orbit of a low satellite.")
    search: Text = Field("", description="Part of the name or the marker.")
    day: Day | None = None
    unused: bool = Field(False, description="Only files on which no job depends.")


def _find(request: TeamRequest, number: int) -> File:
    return get_object_or_404(File.objects.of(request.team), pk=number)


@router.post("/files", response=FileAnswer, operation_id="upload_file")
def upload_file(request: TeamRequest, file: FileField[UploadedFile]) -> File:
    """Add a file to the library. The same contents again give the same id."""
    return ingest_upload(request.team, file, request.user)[0]


@router.get("/files", response=list[FileAnswer], operation_id="list_files")
@paged
def list_files(request: TeamRequest, search: Query[FileSearch]) -> Any:
    """Newest first."""
    return File.objects.of(request.team).found(search.kind, search.search, search.day, search.unused)


@router.get("/files/coverage", response=list[DayCoverage], operation_id="read_coverage")
def read_coverage(request: TeamRequest, first_day: Day, last_day: Day) -> list[DayCoverage]:
    """For each day that has files: the share that each kind covers, and what its observations lack."""
    if not timedelta() <= last_day - first_day < LONGEST_COVERAGE:
        raise InputError("last_day must be first_day or a later day within a year")
    return coverage(request.team, first_day, last_day)


@router.get("/files/{int:id}", response=FileAnswer, operation_id="read_file")
def read_file(request: TeamRequest, id: int) -> File:
    return _find(request, id)


@router.get("/files/{int:id}/content", operation_id="download_file")
def download_file(request: TeamRequest, id: int) -> HttpResponseBase:
    """As it was uploaded."""
    return views.download(request, id)


@router.delete("/files/{int:id}", response={204: None}, operation_id="delete_file")
def delete_file(request: TeamRequest, id: int) -> Status:
    """Refused while any job depends on it."""
    Deletion(files=[_find(request, id)]).carry_out()
    return Status(204, None)
