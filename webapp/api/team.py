"""Members, invitations and tokens."""

from datetime import datetime
from typing import Any

from django.shortcuts import get_object_or_404
from ninja import Router, Schema, Status
from pydantic import Field

from webapp.accounts import members
from webapp.accounts.middleware import TeamRequest
from webapp.accounts.models import Invitation, Membership, Role, Token, digest_of
from webapp.api.authentication import Bearer
from webapp.api.schemas import Request, paged
from webapp.archive.search import Text

__all__ = ["router"]

router = Router()
ADMINS, EVERYONE = Bearer(Role.ADMIN), Bearer(Role.VIEWER)


class RoleRequest(Request):
    role: Role


class InvitationRequest(Request):
    role: Role = Role.ANALYST
    label: Text = Field("", description="Whom it is meant for.")


class TokenRequest(Request):
    name: Text = ""


class MemberAnswer(Schema):
    id: int
    username: str = Field(alias="user.username")
    team: str = Field(alias="team.name")
    role: Role


class InvitationAnswer(Schema):
    id: int
    role: Role
    label: str
    created: datetime
    link: str | None = Field(None, description="Only in the answer that creates it.")


class TokenAnswer(Schema):
    id: int
    name: str
    membership_id: int
    created: datetime
    last_used: datetime | None
    token: str | None = Field(None, description="Only in the answer that creates it.")


@router.get("/me", response=MemberAnswer, operation_id="read_own_membership")
def read_own_membership(request: TeamRequest) -> Membership:
    """Whom the token acts for."""
    return request.membership


@router.get("/members", response=list[MemberAnswer], operation_id="list_members")
@paged
def list_members(request: TeamRequest) -> Any:
    return Membership.objects.of(request.team).select_related("user", "team").order_by("id")


@router.patch("/members/{int:id}", response=MemberAnswer, auth=ADMINS, operation_id="change_role")
def change_role(request: TeamRequest, id: int, change: RoleRequest) -> Membership:
    """For admins. A team keeps at least one."""
    member = get_object_or_404(Membership.objects.of(request.team), pk=id)
    members.change_role(member, change.role)
    return member


@router.delete("/members/{int:id}", response={204: None}, auth=ADMINS, operation_id="remove_member")
def remove_member(request: TeamRequest, id: int) -> Status:
    """For admins. The member's tokens end; their results stay."""
    members.remove(get_object_or_404(Membership.objects.of(request.team), pk=id))
    return Status(204, None)


@router.post("/invitations", response=InvitationAnswer, auth=ADMINS, operation_id="invite")
def invite(request: TeamRequest, order: InvitationRequest) -> dict[str, Any]:
    """For admins. The link works once, within a week."""
    invitation, link = members.invite(request, order.role, order.label)
    return vars(invitation) | {"link": link}


@router.get("/invitations", response=list[InvitationAnswer], auth=ADMINS, operation_id="list_invitations")
@paged
def list_invitations(request: TeamRequest) -> Any:
    """For admins: those that can still be used."""
    return Invitation.objects.of(request.team).open().filter(founding=False).order_by("-id")


@router.delete("/invitations/{int:id}", response={204: None}, auth=ADMINS, operation_id="withdraw_invitation")
def withdraw_invitation(request: TeamRequest, id: int) -> Status:
    """For admins."""
    get_object_or_404(Invitation.objects.of(request.team), pk=id, founding=False).delete()
    return Status(204, None)


@router.post("/tokens", response=TokenAnswer, auth=EVERYONE, operation_id="create_token")
def create_token(request: TeamRequest, order: TokenRequest) -> dict[str, Any]:
    """Another token of one's own."""
    secret = request.membership.issue_token(order.name)
    return vars(Token.objects.get(digest=digest_of(secret))) | {"token": secret}


@router.get("/tokens", response=list[TokenAnswer], operation_id="list_tokens")
@paged
def list_tokens(request: TeamRequest) -> Any:
    """One's own or, for an admin, the team's."""
    return request.membership.revocable_tokens()


@router.delete("/tokens/{int:id}", response={204: None}, auth=EVERYONE, operation_id="revoke_token")
def revoke_token(request: TeamRequest, id: int) -> Status:
    get_object_or_404(request.membership.revocable_tokens(), pk=id).delete()
    return Status(204, None)
