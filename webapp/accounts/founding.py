"""The invitation for an installation's first account."""

from django.db import transaction
from django.utils.crypto import salted_hmac

from webapp.accounts.models import Invitation, Role, Team, digest_of

FIRST_TEAM = "Flight dynamics"


def founding_secret() -> str:
    """Derived from the secret key, so that each start prints the same link though the database holds only a hash."""
    return salted_hmac("podium.founding", "", algorithm="sha256").hexdigest()[:40]


@transaction.atomic
def founding_invitation() -> Invitation:
    invitation = Invitation.objects.filter(founding=True).first()
    if invitation is None:
        invitation = Invitation(team=Team.objects.get_or_create(name=FIRST_TEAM)[0], founding=True, role=Role.ADMIN)
    invitation.digest = digest_of(founding_secret())  # follows the key if that was replaced
    invitation.save()
    return invitation
