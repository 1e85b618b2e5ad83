"""The operator's mistakes in the schedules' configuration stop the start, not the first night."""

from typing import Any

from django.apps import AppConfig
from django.conf import settings
from django.core import checks

from odengine.errors import InputError


class SchedulesConfig(AppConfig):
    name = "webapp.schedules"

    def ready(self) -> None:
        checks.register(check_configuration)


def check_configuration(**_: Any) -> list[checks.CheckMessage]:
    from webapp.schedules.mirrors import load_mirrors  # it needs the models, which are not loaded before now

    try:
        load_mirrors(settings.MIRRORS)
    except InputError as error:
        return [checks.Error(str(error), id="schedules.E001")]
    return []
