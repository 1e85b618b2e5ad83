"""The API under /api/v1: its routers, and how it words a refusal."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import ValidationError

from odengine.errors import InputError
from webapp.api import archive, files, jobs, schedules, spacecraft, studies, team
from webapp.api.authentication import Bearer

__all__ = ["api"]

api = NinjaAPI(
    title="Podium",
    version="1",
    description="Make a token on the page API tokens. Lists answer `{items, count}` and errors `{detail: text}`.",
    urls_namespace="api",
    auth=Bearer(),
)
api.add_router("", files.router, tags=["Files"])
api.add_router("", jobs.router, tags=["Jobs"])
api.add_router("", studies.router, tags=["Studies"])
api.add_router("", archive.router, tags=["Archive"])
api.add_router("", spacecraft.router, tags=["Spacecraft"])
api.add_router("/schedules", schedules.router, tags=["Schedules"])
api.add_router("", team.router, tags=["Team"])


@api.exception_handler(InputError)
def refuse_input(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": str(error)}, status=422)


@api.exception_handler(PermissionDenied)
def refuse_role(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": str(error)}, status=403)


@api.exception_handler(Http404)
def refuse_unknown(request: HttpRequest, error: Any) -> HttpResponse:
    return api.create_response(request, {"detail": str(error) or "Not Found"}, status=404)


@api.exception_handler(ValidationError)
def refuse_request(request: HttpRequest, error: Any) -> HttpResponse:
    faults = (f"{'.'.join(map(str, fault['loc'][2:] or fault['loc'][-1:]))}: {fault['msg']}" for fault in error.errors)
    return refuse_input(request, "; ".join(faults))
