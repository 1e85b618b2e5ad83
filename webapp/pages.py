"""What the pages of several apps share."""

from collections.abc import Iterable

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest


def is_fragment(request: HttpRequest) -> bool:
    """Whether htmx asks for the live part of a page that is already shown."""
    return request.headers.get("HX-Request") == "true"


def paginate(request: HttpRequest, rows: QuerySet) -> Page:
    return Paginator(rows, 50).get_page(request.GET.get("page"))


def numbers(texts: Iterable[str]) -> list[int]:
    """The ids among a form's values."""
    return [int(text) for text in texts if text.isdecimal() and len(text) < 19]
