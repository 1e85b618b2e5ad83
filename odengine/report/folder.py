"""Putting results into a folder whole or not at all, without harm to anything else in it."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from odengine.errors import InputError

SUMMARY = "summary.json"
_NO_ORBIT = {"compare", "antenna-map"}  # one method's orbit may replace another's, but these only their like


def check_writable(out: Path) -> None:
    existing = next(folder for folder in (out, *out.absolute().parents) if os.path.exists(folder))
    if not existing.is_dir():
        raise InputError(f"cannot write to {out}: {existing} is a file; choose a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {out}: permission denied; choose another folder")


def check_destination(out: Path, method: str, inputs: Sequence[Path]) -> None:
    """Fail before the work rather than after it."""
    check_writable(out)
    earlier, names = _earlier_result(out)
    if names and earlier != method and _NO_ORBIT & {earlier, method}:
        raise InputError(f"{out} holds the result of {earlier}, which {method} would destroy; choose another folder")
    _refuse_to_replace(out, names, inputs)


def publish(out: Path, contents: Mapping[str, bytes], inputs: Sequence[Path]) -> None:
    """Write the files, and remove those of an earlier result that would pass for part of this one."""
    _refuse_to_replace(out, list(contents), inputs)
    stale = [name for name in _earlier_result(out)[1] if name not in contents]
    with staged(out) as scratch:
        for name, content in contents.items():
            (scratch / name).write_bytes(content)
    for name in stale:
        with suppress(OSError):
            (out / name).unlink()


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `out` if the block succeeds. The summary moves last."""
    created = [folder for folder in (out, *out.parents) if not os.path.exists(folder)]
    scratch = None
    try:
        out.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=out))
        yield scratch
        names = sorted((path.name for path in scratch.iterdir()), key=lambda name: name == SUMMARY)
        for name in names:
            if (out / name).is_dir():
                raise InputError(f"cannot write {out / name}: a folder has that name; choose another output folder")
        for name in names:
            os.replace(scratch / name, out / name)
        created = []
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror or error}") from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)
        for folder in created:
            with suppress(OSError):
                folder.rmdir()


def _earlier_result(out: Path) -> tuple[str, list[str]]:
    """The method of a summary of ours in the folder, and the files that it claims as its own."""
    try:
        summary = json.loads((out / SUMMARY).read_bytes())
        names = summary["outputs"] if "engine_version" in summary else []
        return summary["method"], [name for name in names if name == Path(name).name]
    except (OSError, ValueError, KeyError, TypeError):
        return "", []


def _refuse_to_replace(out: Path, names: Sequence[str], inputs: Sequence[Path]) -> None:
    protected = {Path(path).resolve() for path in inputs}
    for name in names:
        if out.resolve() / name in protected:
            raise InputError(f"{out / name} is an input and the results would replace it; choose another output folder")
