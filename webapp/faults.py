"""Faults of the machine, told apart from faults of Podium."""

import errno
import sys

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults

__all__ = ["FULL_DISK", "is_full_disk", "server_error"]

FULL_DISK = "No space left on the server's disk, so nothing was stored. Try again once its operator has made room."
NO_DATABASE = "The database does not answer or cannot be written, so nothing was changed. Try again later."


def is_full_disk(error: BaseException | None) -> bool:
    if error is None:
        return False
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return full or is_full_disk(error.__cause__)


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls this while it handles the exception, also for one that a middleware met in reading an upload."""
    error = sys.exception()
    if is_full_disk(error):
        status, cause = 507, FULL_DISK
    elif isinstance(error, InterfaceError | OperationalError):
        status, cause = 503, NO_DATABASE
    else:
        return defaults.server_error(request)
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": cause}, status=status)
    return HttpResponse(cause, status=status, content_type="text/plain; charset=utf-8")
