"""From the lists that a user types to the checked settings of every run."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import Any

from odengine.errors import InputError
from odengine.methods.catalog import Method
from webapp.jobs.options import options_of
from webapp.jobs.submit import checked_choices

MAX_RUNS = 200
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]")  # whose colons make no range

Axis = tuple[str, str]
"""A setting's name, and its values as typed."""


@dataclass(frozen=True)
class Recipe:
    title: str
    question: str
    axes: tuple[Axis, ...]


RECIPES = {
    "gravity": Recipe(
        "Gravity degree against noise set",
        "How large a gravity field does the onboard processor need?",
        (("gravity_degree", "5:100:5"), ("noise_set", "M1, M2, M3, M4")),
    ),
    "systems": Recipe(
        "System choice",
        "BeiDou alone, GPS alone, GPS with BeiDou without GEOs, or all?",
        (("systems", "C, G, GC with beidou_geo=false, all"),),
    ),
}


@dataclass(frozen=True)
class PlannedRun:
    point: list[Any]
    choices: dict[str, Any]


def hint(method: Method, name: str) -> str:
    """Which values a setting takes."""
    if name == "preset":
        return f"Any of {', '.join(method.presets)}."
    option = options_of(method.settings).get(name)
    if option is None:
        return ""
    if option.values:
        return f"{option.help} Any of {', '.join(option.values)}."
    limits = f"{option.bounds or 'In'} {option.unit}".strip()
    return f"{option.help} {limits}." if option.bounds or option.unit else option.help


def expand(name: str, text: str) -> list[str]:
    """The values of a list. Semicolons, if there are any, separate values that hold commas."""
    values = []
    for entry in filter(None, map(str.strip, text.split(";" if ";" in text else ","))):
        values += _range(name, entry) if ":" in entry and not _TIME.match(entry) else [entry]
    if not values:
        raise InputError(f"give the values of {name}, as a list or as first:last:step")
    return values


def _range(name: str, text: str) -> list[str]:
    parts = text.replace(",", ".").split(":")
    try:
        first, last, step = map(Decimal, parts if len(parts) == 3 else [*parts, "1"])
        if step <= 0 or last < first or not step.is_finite():
            raise InputError(f"{name}: the range {text} must ascend, by a positive step")
        if (last - first) / step >= MAX_RUNS:
            raise InputError(f"{name}: the range {text} has more values than a study's limit of {MAX_RUNS} runs")
        return [str(first + index * step) for index in range(int((last - first) / step) + 1)]
    except InputError:
        raise
    except (ValueError, DecimalException):
        raise InputError(f"{name}: {text} is not a range; write first:last:step, such as 5:100:5") from None


def _case(method: Method, name: str, text: str) -> dict[str, str]:
    """The settings of one value, which may bring others along: `GC with beidou_geo=false`."""
    value, *companions = text.split(" with ")
    texts = {name: value} | {key.strip(): rest for key, _, rest in (entry.partition("=") for entry in companions)}
    options = options_of(method.settings)
    return {key: options[key].clean(entry) if key in options else entry.strip() for key, entry in texts.items()}


def plan(method: Method, shared: Mapping[str, Any], axes: Sequence[Axis]) -> list[PlannedRun]:
    """Every combination of the axes' values, or InputError if any one of them could not run."""
    names = [name for name, _ in axes]
    if not 1 <= len(names) <= 2 or len(set(names)) < len(names):
        raise InputError("choose one setting to vary, or two different ones")
    lists = [expand(name, text) for name, text in axes]
    if (count := math.prod(map(len, lists))) > MAX_RUNS:
        raise InputError(f"these values make {count} runs; a study may have {MAX_RUNS}")
    runs: list[PlannedRun] = []
    for texts in itertools.product(*lists):
        cases = [_case(method, name, text) for name, text in zip(names, texts, strict=True)]
        choices = checked_choices(method.name, {**shared, **{key: case[key] for case in cases for key in case}})
        point = [
            text if len(case) > 1 or type(choices.get(name)) not in (int, float) else choices[name]
            for name, text, case in zip(names, texts, cases, strict=True)
        ]
        if all(run.choices != choices for run in runs):
            runs.append(PlannedRun(point, choices))
    if len(runs) < 2:
        raise InputError("a study needs at least two different values")
    return runs
