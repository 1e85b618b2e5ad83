"""The rows of the accuracy table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

REAL, FAULTS, SIMULATED = "real", "real, injected faults", "simulated"
HEADER = "| method | case | data | measured | aim | published |\n" + "|---" * 6 + "|"


@dataclass(frozen=True)
class Figure:
    text: str
    aim: str = ""
    met: bool = True
    excused: bool = False  # a miss whose cause docs/performance.md gives


def at_most(value: float, limit: float | None, unit: str, decimals: int = 3) -> Figure:
    text = f"{value:.{decimals}f} {unit}"
    return Figure(text) if limit is None else Figure(text, f"{limit:g} {unit}", value <= limit)


@dataclass(frozen=True)
class Row:
    method: str
    case: str
    data: str
    figures: Sequence[Figure]
    published: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)

    @property
    def fails(self) -> bool:
        return any(not figure.met and not figure.excused for figure in self.figures)

    def __str__(self) -> str:
        case = ", ".join([self.case, *(f"`{key}={value}`" for key, value in self.settings.items())])
        measured = ", ".join(figure.text for figure in self.figures)
        aims = ", ".join(own.aim + ("" if own.met else " **missed**") for own in self.figures if own.aim)
        return f"| {' | '.join([self.method, case, self.data, measured, aims, self.published])} |"
