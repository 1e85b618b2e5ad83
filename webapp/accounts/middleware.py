"""Every page needs a login and belongs to a team, unless its view says otherwise."""

from collections.abc import Callable

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRefresh

from webapp.accounts.models import Team, User
from webapp.pages import is_fragment

SESSION_KEY = "team"


class TeamRequest(HttpRequest):
    """A request as a page's view or an API route receives it."""

    user: User
    team: Team
    teams: list[Team]


class TeamMiddleware(MiddlewareMixin):
    def process_view(self, request: TeamRequest, view: Callable, *_: object) -> HttpResponse | None:
        route = request.resolver_match
        if not getattr(view, "login_required", True) or (route and route.namespace == "api"):
            return None  # the API has its own tokens
        if not request.user.is_authenticated:
            return HttpResponseClientRefresh() if is_fragment(request) else redirect_to_login(request.get_full_path())
        request.teams = list(Team.objects.filter(memberships__user=request.user).order_by("memberships__id"))
        if not request.teams:
            return (
                None if route and route.url_name == "logout" else render(request, "accounts/no_team.html", status=403)
            )
        chosen = request.session.get(SESSION_KEY)
        request.team = next((team for team in request.teams if team.pk == chosen), request.teams[0])
        return None
