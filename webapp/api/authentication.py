"""Bearer tokens. A token acts for one member of one team, with that member's present role."""

from datetime import timedelta
from typing import cast

from django.http import HttpRequest
from django.utils import timezone
from ninja.security import HttpBearer

from webapp.accounts.middleware import TeamRequest, admit
from webapp.accounts.models import Membership, Role, Token, digest_of

__all__ = ["Bearer"]


class Bearer(HttpBearer):
    """Without a role, viewers read and analysts change."""

    def __init__(self, least_role: Role | None = None) -> None:
        super().__init__()
        self.least_role = least_role

    def authenticate(self, request: HttpRequest, token: str) -> Membership | None:
        tokens = Token.objects.filter(digest=digest_of(token), membership__user__is_active=True)
        found = tokens.select_related("membership__user", "membership__team").first()
        if found is None:
            return None
        now = timezone.now()
        if found.last_used is None or now - found.last_used > timedelta(minutes=5):  # spares a write at every poll
            Token.objects.filter(pk=found.pk).update(last_used=now)
        request.user = found.membership.user
        admit(cast(TeamRequest, request), found.membership, self.least_role)
        return found.membership
