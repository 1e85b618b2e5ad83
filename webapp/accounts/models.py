"""Teams, their members, and the one filter through which a team sees its records."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import timedelta
from typing import Self, TypeVar

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.http import Http404
from django.utils import timezone

Record = TypeVar("Record", bound=models.Model)

INVITATION_LIFE = timedelta(days=7)


def digest_of(secret: str) -> str:
    """Secrets are long and random, so a fast hash protects them and can be looked up."""
    return hashlib.sha256(secret.encode()).hexdigest()


class User(AbstractUser):
    """Our own class from the start, because Django cannot swap it later."""


class Role(models.TextChoices):
    """Each may do all that those before it may."""

    VIEWER = "viewer"  # reads and downloads
    ANALYST = "analyst"  # uploads, runs, edits and deletes
    ADMIN = "admin"  # invites, and changes who is in the team

    def includes(self, other: "Role") -> bool:
        return Role.values.index(self) >= Role.values.index(other)


class Team(models.Model):
    name = models.CharField(max_length=100, unique=True)
    created = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class TeamQuerySet(models.QuerySet[Record]):
    def of(self, team: Team) -> Self:
        """The team filter. Whatever a page or the API shows is reached from here."""
        return self.filter(team=team)

    def all_of(self, numbers: Sequence[int]) -> list[Record]:
        """The records with these ids, in that order and each once, or Http404."""
        found = self.in_bulk(numbers)
        if unknown := [str(number) for number in numbers if number not in found]:
            raise Http404(f"there is no {self.model._meta.verbose_name} {', '.join(unknown)}")
        return [found[number] for number in dict.fromkeys(numbers)]


class TeamRecord(models.Model):
    """Something that only one team may see."""

    team = models.ForeignKey(Team, models.PROTECT, related_name="+")
    created = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    class Meta:
        abstract = True


class Membership(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    team = models.ForeignKey(Team, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=20, choices=Role, default=Role.ANALYST)

    objects = TeamQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "team"], name="one_membership_for_user_and_team"),)

    @property
    def may_edit(self) -> bool:
        return Role(self.role).includes(Role.ANALYST)

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    def revocable_tokens(self) -> models.QuerySet["Token"]:
        """An admin answers for all of the team's."""
        tokens = Token.objects.filter(membership__team_id=self.team_id) if self.is_admin else self.tokens.all()
        return tokens.select_related("membership__user").order_by("-id")

    def issue_token(self, name: str = "") -> str:
        """A new API token. Only its hash is kept, so it can be shown just this once."""
        secret = f"podium_{secrets.token_urlsafe(32)}"
        self.tokens.create(digest=digest_of(secret), name=name)
        return secret


class Token(models.Model):
    membership = models.ForeignKey(Membership, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    name = models.CharField(max_length=100, blank=True)
    created = models.DateTimeField(auto_now_add=True)
    last_used = models.DateTimeField(null=True)


class InvitationQuerySet(TeamQuerySet["Invitation"]):
    def open(self) -> Self:
        fresh = models.Q(founding=True) | models.Q(created__gt=timezone.now() - INVITATION_LIFE)
        return self.filter(fresh, used=None)

    def open_with(self, secret: str) -> Self:
        return self.open().filter(digest=digest_of(secret))


class Invitation(TeamRecord):
    """A link that lets one person into a team."""

    digest = models.CharField(max_length=64, unique=True)
    role = models.CharField(max_length=20, choices=Role, default=Role.ANALYST)
    label = models.CharField(max_length=100, blank=True)  # whom it is meant for
    founding = models.BooleanField(default=False)  # for the installation's first account
    used = models.DateTimeField(null=True)

    objects = InvitationQuerySet.as_manager()


class LoginAttempt(models.Model):
    """A recent login that has not succeeded. In the database, so that all web processes count together."""

    username = models.CharField(max_length=150, db_index=True)
    address = models.CharField(max_length=64, db_index=True)
    time = models.DateTimeField(default=timezone.now, db_index=True)
