"""The job form: files, a method, a preset, and the settings that the user changed."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.http import Http404, QueryDict
from django.shortcuts import get_object_or_404

from odengine.methods.catalog import METHODS, Method
from webapp.accounts.middleware import TeamRequest
from webapp.accounts.models import Team
from webapp.jobs.models import COMPARISON, Job
from webapp.jobs.options import Field, as_text, fields_of, options_of
from webapp.jobs.selection import Selection, fullest_versions
from webapp.library.models import File
from webapp.pages import numbers

FIRST_METHOD = next(iter(METHODS.values()))


def chosen_files(team: Team, data: QueryDict, key: str) -> list[File]:
    wanted = numbers(data.getlist(key))
    found = File.objects.of(team).in_bulk(wanted)
    if set(wanted) - found.keys():
        raise Http404
    return [found[number] for number in wanted]


def earlier_job(request: TeamRequest) -> Job | None:
    """The job that `?from=` names, for a form to start from."""
    wanted = numbers(request.GET.getlist("from"))
    return get_object_or_404(Job.objects.of(request.team), pk=wanted[0]) if wanted else None


def _grouped(fields: list[Field]) -> list[tuple[str, list[Field]]]:
    groups = defaultdict(list)
    for entry in fields:
        groups[entry.option.group].append(entry)
    return list(groups.items())


@dataclass
class JobForm:
    selection: Selection
    method: Method = FIRST_METHOD
    preset: str = ""
    texts: dict[str, str] = field(default_factory=dict)  # what the user typed, by setting
    error: str = ""

    @classmethod
    def proposed(cls, team: Team) -> "JobForm":
        return cls(Selection.proposed(team))

    @classmethod
    def from_job(cls, job: Job) -> "JobForm":
        if job.method == COMPARISON or job.method not in METHODS:
            raise Http404
        method = METHODS[job.method]
        preset = job.settings.get("preset", "")
        texts = {name: as_text(value) for name, value in job.settings.items() if name in method.settings.model_fields}
        return cls(
            Selection(job.team, job.files, job.reference), method, preset if preset in method.presets else "", texts
        )

    @classmethod
    def from_request(cls, request: TeamRequest) -> "JobForm":
        """The form as submitted, as htmx sends it for redrawing, or as a link asks for it."""
        if job := earlier_job(request):
            return cls.from_job(job)
        team, data = request.team, request.POST if request.method == "POST" else request.GET
        uploaded = [file for file in chosen_files(team, data, "uploaded") if file.has_observations]
        observations = fullest_versions(uploaded) or chosen_files(team, data, "observations")
        if request.method == "POST" or data.get("propose") == "nothing":
            reference = next(iter(chosen_files(team, data, "reference")), None)
            selection = Selection(team, observations + chosen_files(team, data, "products"), reference)
        else:
            selection = Selection.proposed(
                team, observations if observations or data.get("propose") == "products" else None
            )
        method = METHODS.get(data.get("method", ""), FIRST_METHOD)
        preset = data.get("preset", "")
        typed = {name: data.get(f"set-{name}", "").strip() for name in method.settings.model_fields}
        texts = {name: text for name, text in typed.items() if text}
        return cls(selection, method, preset if preset in method.presets else "", texts)

    @property
    def choices(self) -> dict[str, Any]:
        options = options_of(self.method.settings)
        preset = {"preset": self.preset} if self.preset else {}
        return preset | {name: options[name].clean(text) for name, text in self.texts.items()}

    @property
    def methods(self) -> list[Method]:
        return list(METHODS.values())

    @cached_property
    def fields(self) -> list[Field]:
        return fields_of(self.method, self.preset, self.texts, self.error)

    @property
    def basic_fields(self) -> list[Field]:
        return [entry for entry in self.fields if entry.option.basic]

    @property
    def groups(self) -> list[tuple[str, list[Field]]]:
        return _grouped(self.fields)

    @property
    def expert_groups(self) -> list[tuple[str, list[Field]]]:
        return _grouped([entry for entry in self.fields if not entry.option.basic])

    @property
    def expert_changes(self) -> int:
        return sum(bool(entry.text) for entry in self.fields if not entry.option.basic)

    @property
    def expert_presets(self) -> int:
        return sum(entry.from_preset and not entry.text for entry in self.fields if not entry.option.basic)
