"""What the pages of several apps share."""

from collections.abc import Iterable
from datetime import date

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_http_methods

from odengine.report.document import Json
from odengine.report.html import render_page

form_page = require_http_methods(["GET", "HEAD", "POST"])


FIRST_DAY, LAST_DAY = date(1980, 1, 1), date(2200, 1, 1)


def is_fragment(request: HttpRequest) -> bool:
    """Whether htmx asks for the live part of a page that is already shown."""
    return request.headers.get("HX-Request") == "true"


def paginate(request: HttpRequest, rows: QuerySet) -> Page:
    return Paginator(rows, 50).get_page(request.GET.get("page"))


def numbers(texts: Iterable[str]) -> list[int]:
    """The ids among a form's values."""
    return [int(text) for text in texts if text.isdecimal() and len(text) < 19]


def one_line(text: str, longest: int = 100) -> str:
    """A typed name or search as every database can hold it."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())[:longest]


def day_in(text: str) -> date | None:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if FIRST_DAY <= day <= LAST_DAY else None


def report_download(document: Json, name: str) -> HttpResponse:
    """A page as one file that needs no server."""
    return HttpResponse(render_page(document), headers={"Content-Disposition": f'attachment; filename="{name}"'})
