"""Everything that is known of a solution's quality."""

from dataclasses import dataclass

from odengine.arrays import Floats
from odengine.errors import InputError
from odengine.methods.solution import Solution
from odengine.quality.differences import Components, finite_median, formal_sigmas, position_sigma
from odengine.quality.overlap import OverlapQuality, assess_overlap
from odengine.quality.reference import Reference, ReferenceQuality, assess_reference
from odengine.quality.residuals import ResidualQuality, assess_residuals
from odengine.quality.tracks import velocity_of
from odengine.quality.verdict import Accuracy, Verdict, best_accuracy, judge


@dataclass(frozen=True)
class Assessment:
    velocity: Floats  # (n, 3) as estimated, or from differentiated positions
    sigmas: Components
    formal_sigma: float  # the median in three dimensions
    overlap: OverlapQuality | None
    reference: ReferenceQuality | None
    residuals: tuple[ResidualQuality, ...]
    accuracy: Accuracy | None
    convergence_s: float | None
    verdict: Verdict

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.reference.warnings if self.reference else ()


def assess(solution: Solution, reference: Reference | None) -> Assessment:
    orbit = solution.orbit
    if not len(orbit.epochs):
        raise InputError("no epoch could be solved; check that the products cover the observations")
    overlap = assess_overlap(solution.overlap) if solution.overlap else None
    scored = assess_reference(orbit, reference, overlap) if reference else None
    residuals = tuple(assess_residuals(part) for part in solution.residuals if len(part.value))
    accuracy = best_accuracy(scored, overlap)
    convergence_s = scored.convergence_s if scored else None
    if convergence_s is None and overlap is not None and accuracy is not None and accuracy.converged:
        convergence_s = overlap.forward_s
    velocity = velocity_of(orbit)
    formal_sigma = finite_median(position_sigma(orbit))
    verdict = judge(solution, accuracy, formal_sigma, scored, overlap, residuals)
    sigmas = formal_sigmas(orbit, velocity)
    return Assessment(velocity, sigmas, formal_sigma, overlap, scored, residuals, accuracy, convergence_s, verdict)
