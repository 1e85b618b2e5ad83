"""Opening the files that a user names."""

from pathlib import Path

from odengine.errors import InputError
from odengine.formats import unpacking
from odengine.formats.inputs import NamedFile


def read_file(file: Path | NamedFile) -> tuple[bytes, str]:
    """The content, and the name to use in messages."""
    name, path = (file.name, Path(file.path)) if isinstance(file, NamedFile) else (Path(file).name, Path(file))
    try:
        if path.stat().st_size > unpacking.MAX_UNPACKED_BYTES:
            limit = unpacking.MAX_UNPACKED_BYTES / 1024**2
            raise InputError(f"{name} is larger than {limit:.0f} MiB; split it into shorter files")
        return path.read_bytes(), name
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}") from error
