"""The API's requests and answers."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from odengine.methods.catalog import METHODS, Method
from webapp.jobs.models import Job, Status

FileId = Annotated[int, Field(ge=0, lt=2**63)]


def _settings_schema(method: Method) -> dict[str, Any]:
    schema = method.settings.model_json_schema()
    if method.presets:
        preset = {"enum": list(method.presets), "description": "A named set of values, which the others override."}
        schema["properties"] = {"preset": preset, **schema["properties"]}
    return schema | {"title": method.name, "description": method.description}


class JobRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    method: str = Field(json_schema_extra={"enum": list(METHODS)})
    files: list[FileId] = Field(max_length=900, description="Observations and products, in any order.")
    reference: FileId | None = Field(None, description="An orbit to score the result against.")
    # Documented from the methods' own models but checked by the engine, so that mistakes read the same everywhere.
    settings: dict[str, Any] = Field(
        default_factory=dict,
        examples=[{"antenna_offset": [0.451, 0, 0]}],
        json_schema_extra={"anyOf": [_settings_schema(method) for method in METHODS.values()]},
    )


class FileAnswer(BaseModel):
    """Also holds all else that `odengine inspect --json` prints."""

    model_config = ConfigDict(extra="allow")

    id: int
    name: str
    kind: str
    sha256: str
    size: int


class JobAnswer(BaseModel):
    id: int
    status: Status
    method: str
    files: list[int]
    reference: int | None
    settings: dict[str, Any]
    progress: float = Field(description="From 0 to 1.")
    stage: str
    error: str | None = Field(description="The cause, if the job failed or errored.")
    created: datetime
    started: datetime | None
    finished: datetime | None
    outputs: list[str] = Field(description="The names of the result's files.")
    summary: dict[str, Any] | None = Field(description="The result's summary.json.")

    @classmethod
    def of(cls, job: Job) -> "JobAnswer":
        result = job.result if job.status == Status.SUCCEEDED else None
        reference = job.reference
        return cls(
            id=job.pk,
            status=Status(job.status),
            method=job.method,
            files=[file.pk for file in job.files],
            reference=reference.pk if reference else None,
            settings=job.settings,
            progress=job.progress,
            stage=job.stage,
            error=job.error or None,
            created=job.created,
            started=job.started,
            finished=job.finished,
            outputs=[output.name for output in result.outputs.all()] if result else [],
            summary=result.summary if result else None,
        )
