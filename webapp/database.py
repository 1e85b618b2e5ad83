"""Bringing the database up to date, for the commands that may be the first to use it."""

import fcntl

from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import OperationalError


def migrate() -> None:
    with open(settings.HOME / "migrate.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a script may add a user while the service is still starting
        try:
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        except OperationalError as error:
            raise CommandError(f"The database cannot be used; check DATABASE_URL. {error}") from None
