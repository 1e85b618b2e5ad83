"""Checking and saving a schedule, for the pages and the API alike."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, cast

from django import forms
from django.core.validators import validate_email
from django.utils import timezone

from odengine.errors import InputError
from odengine.methods.catalog import Method
from webapp.jobs.forms import JobForm
from webapp.jobs.needs import needs_of
from webapp.schedules.models import Schedule
from webapp.spacecraft.models import Spacecraft

__all__ = ["MethodForm", "ScheduleForm"]

MAX_RECIPIENTS = 20


class Metres(forms.FloatField):
    widget = forms.TextInput(attrs={"inputmode": "decimal", "placeholder": "none"})

    def to_python(self, value: Any) -> Any:
        return super().to_python(value.replace(",", ".") if isinstance(value, str) else value)


class Addresses(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        addresses = list(dict.fromkeys(re.findall(r"[^\s,;]+", super().clean(self.prepare_value(value)))))
        if len(addresses) > MAX_RECIPIENTS:
            raise forms.ValidationError(f"A digest goes to at most {MAX_RECIPIENTS} addresses; use a mailing list.")
        for address in addresses:
            try:
                validate_email(address)
            except forms.ValidationError:
                raise forms.ValidationError(f"{address} is not an e-mail address.") from None
        return addresses


class MethodForm(JobForm):
    """The job form's part on methods and settings."""

    @property
    def methods(self) -> list[Method]:
        return [method for method in super().methods if not needs_of(method.name).network]


class ScheduleForm(forms.ModelForm):
    """All but the method and its settings."""

    recipients = Addresses(label="E-mail the digest to", required=False, help_text="Addresses, separated by commas.")

    class Meta:
        model = Schedule
        fields = (
            "spacecraft",
            "time",
            "look_back",
            "least_tier",
            "enabled",
            "max_position_error_m",
            "max_phase_residual_m",
            "recipients",
        )
        field_classes: ClassVar = {"max_position_error_m": Metres, "max_phase_residual_m": Metres}
        widgets: ClassVar = {"time": forms.TimeInput(format="%H:%M", attrs={"type": "time"})}

    def __init__(self, data: Mapping[str, Any] | None, schedule: Schedule) -> None:
        super().__init__(data, instance=schedule)
        spacecraft = cast(forms.ModelChoiceField, self.fields["spacecraft"])
        spacecraft.queryset, spacecraft.empty_label = Spacecraft.objects.of(schedule.team), None
        # Its days would supersede those of another spacecraft.
        spacecraft.disabled = schedule.pk is not None

    def store(self, method: str, choices: Mapping[str, Any]) -> Schedule:
        """Or raise InputError. A new schedule first runs when its time next comes."""
        if not self.is_valid():
            raise InputError("; ".join(f"{name}: {' '.join(map(str, causes))}" for name, causes in self.errors.items()))
        if needs_of(method).network:
            raise InputError(f"{method} takes a network of stations, but a schedule follows one receiver")
        schedule: Schedule = self.instance
        schedule.method, schedule.settings = method, dict(choices)
        schedule.settings = {name: value for name, value in schedule.choices().items() if name in choices}
        if schedule.pk is None:
            schedule.last_night = schedule.night_due(timezone.now())
            schedule.save()
        else:
            schedule.save(update_fields=[*self.Meta.fields, "method", "settings"])  # a worker moves `last_night`
        return schedule
