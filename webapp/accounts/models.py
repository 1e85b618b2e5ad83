"""Teams, their members, and the one filter through which a team sees its records."""

import hashlib
import secrets
from typing import Self, TypeVar

from django.contrib.auth.models import AbstractUser
from django.db import models

Record = TypeVar("Record", bound=models.Model)


def digest_of(secret: str) -> str:
    """Secrets are long and random, so a fast hash protects them and can be looked up."""
    return hashlib.sha256(secret.encode()).hexdigest()


class User(AbstractUser):
    """Our own class from the start, because Django cannot swap it later."""


class Team(models.Model):
    name = models.CharField(max_length=100, unique=True)
    created = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class TeamQuerySet(models.QuerySet[Record]):
    def of(self, team: Team) -> Self:
        """The team filter. Whatever a page or the API shows is reached from here."""
        return self.filter(team=team)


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

    class Meta:
        constraints = (models.UniqueConstraint(fields=["user", "team"], name="one_membership_for_user_and_team"),)

    def issue_token(self) -> str:
        """A new API token. Only its hash is kept, so it can be shown just this once."""
        secret = f"podium_{secrets.token_urlsafe(32)}"
        self.tokens.create(digest=digest_of(secret))
        return secret


class Token(models.Model):
    membership = models.ForeignKey(Membership, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    created = models.DateTimeField(auto_now_add=True)


class InvitationQuerySet(TeamQuerySet["Invitation"]):
    def open_with(self, secret: str) -> Self:
        return self.filter(digest=digest_of(secret), used=None)


class Invitation(TeamRecord):
    """A link that creates one account in a team."""

    digest = models.CharField(max_length=64, unique=True)
    founding = models.BooleanField(default=False)  # for the installation's first account
    used = models.DateTimeField(null=True)

    objects = InvitationQuerySet.as_manager()
