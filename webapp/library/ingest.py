"""From a file on disk to a described and stored entry of the library."""

from contextlib import suppress
from pathlib import Path
from threading import BoundedSemaphore
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import TemporaryUploadedFile, UploadedFile

import odengine
from odengine.errors import InputError
from odengine.formats.files import read_file
from odengine.formats.kinds import UnknownFormatError, read_member
from odengine.formats.unpacking import unpack
from webapp.accounts.models import Team, User
from webapp.library.contents import contents_of
from webapp.library.models import File
from webapp.library.spans import envelope
from webapp.library.storage import checksum, store

_readers = BoundedSemaphore(2)  # reading a day at 1 Hz takes 3 GB, so not every thread may do it at once


def ingest(team: Team, name: str, path: Path, user: User | None = None) -> tuple[File, bool]:
    """The library's entry for a file, and whether it is new. A file that cannot be read is not kept."""
    size = path.stat().st_size
    if size > settings.MAX_UPLOAD_BYTES:
        raise InputError(f"{name} is larger than the limit of {settings.MAX_UPLOAD_BYTES // 1024**2} MiB")
    if known := File.objects.of(team).filter(sha256=checksum(path)).first():
        store(path)  # uploading again restores contents that the storage has lost
        return known, False
    with _readers:
        description = odengine.inspect(odengine.NamedFile(name, path))
        _name_receivers(description, odengine.NamedFile(name, path))
    contents = contents_of(0, name, description)
    # An antenna model serves any day; dates in it are those of its satellites.
    span = envelope(content.span for content in contents if content.role != "antenna")
    columns = {
        "name": name,
        "size": size,
        "created_by": user,
        "description": description,
        "role": "archive" if description["kind"] == "archive" else contents[0].role,
        "marker": next((content.marker for content in contents if content.marker), "")[:100],
        "first": span and span.first,
        "last": span and span.last,
        "simulated": any(content.simulated for content in contents),
    }
    return File.objects.get_or_create(team=team, sha256=store(path), defaults=columns)


def _name_receivers(description: dict[str, Any], file: odengine.NamedFile) -> None:
    """So that a missing antenna can be named before a job is queued."""
    models = {part["name"]: part for part in description.get("members", [description]) if part["kind"] == "antenna"}
    for member in unpack(*read_file(file)) if models else ():
        if model := models.get(member.name if "members" in description else file.name):
            with suppress(UnknownFormatError):  # a note packed beside it
                antennas = read_member(member).record
                model["receivers"] = sorted({antenna.type for antenna in antennas if not antenna.satellite})


def ingest_upload(team: Team, upload: UploadedFile, user: User) -> tuple[File, bool]:
    assert isinstance(upload, TemporaryUploadedFile)  # the only upload handler in the settings
    return ingest(team, upload.name or "upload", Path(upload.temporary_file_path()), user)
