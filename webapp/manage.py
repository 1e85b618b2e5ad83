"""The entry point of `podium` and `manage.py`."""

import os

from django.core.management import execute_from_command_line


def main() -> None:
    # Not a default: a variable left over from another Django project must not redirect these commands.
    os.environ["DJANGO_SETTINGS_MODULE"] = "webapp.settings"
    execute_from_command_line()
