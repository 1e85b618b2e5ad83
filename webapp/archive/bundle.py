"""A zip file with all that repeats a job on another machine."""

import json
import re
import shlex
import shutil
from collections.abc import Sequence
from tempfile import TemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.http import FileResponse, HttpResponseBase, HttpResponseGone

from webapp.archive.exports import file_stem
from webapp.jobs.models import Job, Status
from webapp.library.models import File
from webapp.library.storage import open_stored

__all__ = ["bundle_response"]


def _paths(files: Sequence[File]) -> dict[File, str]:
    """An upload's name never chooses a folder, and two that are alike stay apart."""
    paths: dict[File, str] = {}
    for file in dict.fromkeys(files):
        name = re.sub(r"[^A-Za-z0-9_.+-]", "_", file.name)[-200:].strip(".") or "file"
        while f"inputs/{name}".lower() in map(str.lower, paths.values()):
            name = f"{file.pk}_{name}"
        paths[file] = f"inputs/{name}"
    return paths


def _settings(job: Job) -> str:
    values = {name: "auto" if value is None else value for name, value in job.settings.items()}
    return "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in values.items())


def _script(job: Job, paths: dict[File, str]) -> str:
    words = ["odengine", job.method, *(paths[file] for file in job.files)]
    if reference := job.reference:
        words += ["--reference", paths[reference]]
    if not job.is_comparison:
        words += ["--config", "settings.toml"]
    about = f"# Repeats job {job.pk}{' on simulated data' if job.simulated else ''}."
    if job.status == Status.SUCCEEDED:
        about += " Its summary.json, beside this file, names the engine's version and every effective setting."
    return f'#!/bin/sh\n{about}\nset -e\ncd "$(dirname "$0")"\n{shlex.join([*words, "--out", "result"])}\n'


def bundle_response(job: Job) -> HttpResponseBase:
    paths, folder = _paths([*job.files, *filter(None, [job.reference])]), file_stem(job)
    packed = TemporaryFile(dir=settings.SCRATCH)  # noqa: SIM115 (the response closes it)
    with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as bundle:
        bundle.writestr(f"{folder}/reproduce.sh", _script(job, paths))
        bundle.writestr(f"{folder}/settings.toml", _settings(job))
        bundle.writestr(f"{folder}/SHA256SUMS", "".join(f"{file.sha256}  {path}\n" for file, path in paths.items()))
        if job.status == Status.SUCCEEDED:
            bundle.writestr(f"{folder}/summary.json", json.dumps(job.result.summary, indent=1))
        for file, path in paths.items():
            try:
                with open_stored(file.sha256) as source, bundle.open(f"{folder}/{path}", "w", force_zip64=True) as copy:
                    shutil.copyfileobj(source, copy)
            except FileNotFoundError:
                cause = f"{file.name} is missing from the server's storage. Upload it again."
                return HttpResponseGone(cause, content_type="text/plain; charset=utf-8")
    packed.seek(0)
    return FileResponse(packed, as_attachment=True, filename=f"{folder}.zip")
