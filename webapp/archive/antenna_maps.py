"""A receiver antenna's map from the phase residuals of chosen runs."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from odengine.errors import InputError
from odengine.report.antenna_map import ANTEX, antenna_map_files
from odengine.report.document import Json
from webapp.accounts.models import User
from webapp.archive.exports import add_to_library, stored_run
from webapp.archive.models import AntennaMap
from webapp.jobs.models import Job
from webapp.library.models import File
from webapp.library.shortcomings import has_entry
from webapp.library.storage import open_stored

__all__ = ["Draft", "draft_map"]

MOST_RUNS = 62  # two months of days, which a web process still reads in seconds


@dataclass(frozen=True)
class Draft:
    jobs: Sequence[Job]
    summary: Json
    document: Json
    antex: bytes

    def save(self, user: User) -> File:
        stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{self.summary['name']} {self.summary['last'][:10]}").strip("-")
        file = add_to_library(self.jobs, f"{stem}.atx", self.antex, user)
        AntennaMap.objects.get_or_create(file=file, defaults={"summary": self.summary, "document": self.document})
        return file


def draft_map(jobs: Sequence[Job], name: str) -> Draft:
    """Without a name the entry takes the marker's. Runs that used an entry refine it."""
    if not 1 <= len(jobs) <= MOST_RUNS:
        raise InputError(f"an antenna map takes 1 to {MOST_RUNS} runs, not {len(jobs)}")
    runs = [stored_run(job) for job in jobs]
    summary, files = antenna_map_files(runs, name or None, _applied_model(jobs[0]))
    document = json.loads(files["report.json"])
    document["sections"] = [part for part in document["sections"] if part["name"] != "files"]
    return Draft(jobs, summary, document, files[ANTEX])


def _applied_model(job: Job) -> tuple[str, bytes] | None:
    """The input that holds the receiver antenna's entry, if the job used one."""
    applied = (job.result.summary.get("models") or {}).get("Receiver antenna", "")
    entry = applied.rpartition(",")[0]
    for file in sorted(job.files, key=lambda file: file.name, reverse=True):  # the engine lets the last name win
        if entry and has_entry(entry, file.contents):
            try:
                with open_stored(file.sha256) as stream:
                    return file.name, stream.read()
            except FileNotFoundError:
                raise InputError(f"{file.name} is missing from the server's storage; upload it again") from None
    return None
