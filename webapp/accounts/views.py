"""Joining by invitation, and changing between teams."""

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import UserCreationForm
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from webapp.accounts.middleware import SESSION_KEY, TeamRequest, open_to
from webapp.accounts.models import Invitation, Membership, Role, User


class AccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ("username",)


@login_not_required
@never_cache
def join(request: HttpRequest, secret: str) -> HttpResponse:
    invitations = Invitation.objects.open_with(secret)
    if invitation := invitations.first():
        form = AccountForm(request.POST or None)
        if not form.is_valid():
            return render(request, "accounts/join.html", {"form": form})
        with transaction.atomic():
            if invitations.update(used=timezone.now()):  # of two at once, one wins
                user = form.save()
                Membership.objects.create(user=user, team=invitation.team, role=invitation.role)
                login(request, user)
                return redirect("dashboard")
    return render(request, "accounts/spent.html", status=404)


@open_to(Role.VIEWER)
@require_POST
def switch_team(request: TeamRequest) -> HttpResponse:
    for team in request.teams:
        if str(team.pk) == request.POST.get("team"):
            request.session[SESSION_KEY] = team.pk
            return redirect("dashboard")
    raise Http404
