"""The archive as CSV."""

import csv
import io
from collections.abc import Callable, Iterator
from datetime import datetime

from django.http import StreamingHttpResponse

from webapp.archive.notes import note_of
from webapp.archive.search import with_details
from webapp.jobs.columns import FIGURES
from webapp.jobs.models import Job, JobQuerySet
from webapp.jobs.options import as_text

__all__ = ["csv_response"]


def _of_result(name: str) -> Callable[[Job], object]:
    return lambda job: getattr(job.result, name) if hasattr(job, "result") else None


_COLUMNS: dict[str, Callable[[Job], object]] = {
    "id": lambda job: job.pk,
    "title": lambda job: job.title,
    "spacecraft": lambda job: job.spacecraft,
    "day": lambda job: job.day,
    "method": lambda job: job.method,
    "tier": lambda job: job.tier,
    "simulated": lambda job: job.simulated,
    "status": lambda job: job.status,
    "first_gps": _of_result("first"),
    "last_gps": _of_result("last"),
    **{name: _of_result(name) for name in FIGURES},
    "settings": lambda job: "; ".join(f"{name}={as_text(value)}" for name, value in job.settings.items()),
    "tags": lambda job: ", ".join(tag.name for tag in job.tags.all()),
    "note": note_of,
    "error": lambda job: job.error,
    "created_utc": lambda job: job.created,
}


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return as_text(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%S}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value


def _chunks(jobs: JobQuerySet) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)  # so that no semicolon starts a cell either
    buffer.write("\ufeff")  # without it Excel misreads accents
    writer.writerow(_COLUMNS)
    for job in with_details(jobs).iterator(chunk_size=500):
        writer.writerow([_cell(column(job)) for column in _COLUMNS.values()])
        if buffer.tell() > 2**16:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def csv_response(jobs: JobQuerySet) -> StreamingHttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="archive.csv"'}
    return StreamingHttpResponse(_chunks(jobs), content_type="text/csv; charset=utf-8", headers=headers)
