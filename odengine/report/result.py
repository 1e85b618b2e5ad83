"""All that the result files of one run are made from."""

from dataclasses import dataclass

from odengine.formats.inputs import InputFile
from odengine.methods.catalog import Method
from odengine.methods.solution import Solution
from odengine.quality.assessment import Assessment


@dataclass(frozen=True)
class Result:
    method: Method
    preset: str | None
    files: tuple[InputFile, ...]
    simulated: bool
    warnings: tuple[str, ...]
    solution: Solution
    assessment: Assessment

    @property
    def frame(self) -> str:
        return self.solution.frame or "ITRF"

    @property
    def point(self) -> str:
        """Whose positions these are."""
        return "marker" if self.solution.grounded else "centre of mass"

    @property
    def converged(self) -> tuple[int, int] | None:
        """The span from convergence to the data's end."""
        epochs, seconds = self.assessment.observed.epochs, self.assessment.convergence_s
        return None if seconds is None else (int(epochs[0]) + round(seconds * 1e9), int(epochs[-1]))
