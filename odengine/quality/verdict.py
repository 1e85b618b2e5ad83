"""Whether an orbit can be trusted, from criteria that hold for any spacecraft and method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from odengine.earth.time import SECOND, readable
from odengine.methods.solution import EpochFlag, Solution, Trajectory
from odengine.quality.differences import Components, Statistics, position_sigma, spread
from odengine.quality.overlap import INDEPENDENT_ERRORS, OverlapQuality
from odengine.quality.reference import ReferenceQuality
from odengine.quality.residuals import ResidualQuality
from odengine.quality.tracks import sampling
from odengine.quality.wording import counted, duration, length

Level: TypeAlias = Literal["good", "check", "poor"]
Finding: TypeAlias = tuple[Level, str]

# The limits above which a quantity asks for a check, and above which the orbit is poor.
_ERROR = (2.0, 10.0)  # metres: even code with broadcast ephemerides gives a filter about 1.5
_FORMAL_ERROR = (4.0, np.inf)  # metres; a covariance may be pessimistic, so alone it never condemns
_LATE_ERROR = (3.0, np.inf)  # RMS from `_CONVERGED_BY` to convergence, over that after it
_OPTIMISM = (4.0, np.inf)  # actual over formal error
_EXCURSION = (15.0, np.inf)  # largest over median error
_REJECTED = (0.05, 0.25)
_UNTRACKED = (0.10, 0.50)
_UNSCORED = (0.50, np.inf)  # of the arc, outside the reference's span
_CONVERGED_BY = 7200 * SECOND  # more than a revolution


@dataclass(frozen=True)
class Accuracy:
    """3D RMS. It is of the whole arc only where the orbit did not converge."""

    position: float
    velocity: float | None
    source: Literal["reference", "overlap"]
    converged: bool
    statistics: Statistics
    differences: Components  # over the span of the statistics
    compared: Components  # all of them


@dataclass(frozen=True)
class Verdict:
    level: Level
    text: str
    reasons: tuple[str, ...]  # the gravest first


def best_accuracy(reference: ReferenceQuality | None, overlap: OverlapQuality | None) -> Accuracy | None:
    if reference is not None and reference.differences is not None and reference.converged is not None:
        return _accuracy("reference", True, reference.converged, reference.differences)
    if (estimate := overlap_accuracy(overlap)) is not None and (reference is None or reference.coverage < 0.5):
        return estimate
    if reference is not None and reference.differences is not None and reference.whole is not None:
        return _accuracy("reference", False, reference.whole, reference.differences)
    return None


def overlap_accuracy(overlap: OverlapQuality | None) -> Accuracy | None:
    if overlap is None or overlap.converged is None:
        return None
    return _accuracy("overlap", True, overlap.converged, overlap.differences)


def _accuracy(
    source: Literal["reference", "overlap"], converged: bool, statistics: Statistics, differences: Components
) -> Accuracy:
    divisor = INDEPENDENT_ERRORS if source == "overlap" else 1.0
    velocity = None if statistics.velocity is None else statistics.velocity.rms_3d / divisor
    span = differences.between(statistics.first, statistics.last)
    return Accuracy(statistics.position.rms_3d / divisor, velocity, source, converged, statistics, span, differences)


def judge(
    solution: Solution,
    accuracy: Accuracy | None,
    formal_sigma: float,
    reference: ReferenceQuality | None,
    overlap: OverlapQuality | None,
    residuals: tuple[ResidualQuality, ...],
) -> Verdict:
    findings = [
        *_accuracy_findings(accuracy, formal_sigma, overlap),
        *_state_findings(solution.orbit, accuracy),
        *_reference_findings(reference, overlap),
        *_unscored_findings(solution.orbit, accuracy, overlap),
        *_tracking_findings(solution, residuals),
    ]
    findings.sort(key=lambda finding: ("poor", "check", "good").index(finding[0]))
    return Verdict(findings[0][0], _sentence(accuracy, overlap), tuple(text for _, text in findings))


def _sentence(accuracy: Accuracy | None, overlap: OverlapQuality | None) -> str:
    if accuracy is None:
        cause = (
            "its two solutions never settled on each other"
            if overlap
            else "there is no reference or overlap to show it"
        )
        return f"The orbit's accuracy is unknown: {cause}."
    error = f"{length(accuracy.position)} (3D RMS)"
    if not accuracy.converged:
        return f"The orbit did not converge within this arc, over which it differs from the reference by {error}."
    if accuracy.source == "reference":
        return f"After convergence the orbit differs from the reference by {error}."
    return f"The overlap puts the orbit's accuracy at about {error}."


def _grade(value: float, limits: tuple[float, float]) -> Level:
    return "poor" if value > limits[1] else "check" if value > limits[0] else "good"


def _accuracy_findings(
    accuracy: Accuracy | None, formal_sigma: float, overlap: OverlapQuality | None
) -> Iterator[Finding]:
    if accuracy is None and overlap is None:
        yield "check", "Only the formal error speaks for this orbit; score it against a reference."
        return
    if accuracy is None or not accuracy.converged:
        yield "check", "The errors had not settled by the end of the data: the arc is too short, or the orbit drifts."
        differences = accuracy.differences if accuracy else overlap.differences if overlap else None
        if differences is not None and (usual := float(np.median(differences.distance))) > _ERROR[1]:
            yield "poor", f"For half of the arc the differences exceed {length(usual)}."
        return
    if (level := _grade(accuracy.position, _ERROR)) != "good":
        yield level, f"An error of {length(accuracy.position)} is more than GNSS tracking normally leaves."
    if formal_sigma > 0:
        ratio = accuracy.position / formal_sigma
        level = _grade(ratio, _OPTIMISM)
        remark = "" if level == "good" else ", so the covariance is too optimistic"
        yield level, f"The error is {ratio:.1f} times the formal error of {length(formal_sigma)}{remark}."
    distance = accuracy.differences.distance
    if (level := _grade(distance.max() / max(np.median(distance), 0.01), _EXCURSION)) != "good":
        moment = readable(accuracy.differences.epochs[distance.argmax()])
        yield level, f"The difference reaches {length(distance.max())} at {moment}, far above its usual size."
    if accuracy.source == "overlap":
        yield "good", "Errors common to both solutions, such as a wrong antenna offset, are invisible to an overlap."


def _state_findings(orbit: Trajectory, accuracy: Accuracy | None) -> Iterator[Finding]:
    """What statistics of differences would pass over: epochs without a state, and those before convergence."""
    sigma = position_sigma(orbit)
    if (broken := ~(np.isfinite(orbit.position).all(axis=1) & np.isfinite(sigma))).any():
        first = readable(orbit.epochs[broken.argmax()])
        yield "poor", f"The solution broke down at {counted(int(broken.sum()), 'epoch')}, first at {first}."
        return
    if accuracy is None or not accuracy.converged:
        return
    formal = float(np.sqrt(np.mean(sigma[orbit.epochs >= accuracy.statistics.first] ** 2)))
    if (level := _grade(formal, _FORMAL_ERROR)) != "good":
        yield level, f"The formal error is {length(formal)} RMS: the observations hold this orbit only weakly."
    start = int(orbit.epochs[0])
    late = spread(accuracy.compared.between(start + _CONVERGED_BY, accuracy.statistics.first).position)
    if late and (level := _grade(late.rms_3d / max(accuracy.statistics.position.rms_3d, 0.01), _LATE_ERROR)) != "good":
        waited = duration((accuracy.statistics.first - start) / SECOND)
        yield level, f"Convergence took {waited}, with differences of {length(late.rms_3d)} left out of the accuracy."


def _unscored_findings(
    orbit: Trajectory, accuracy: Accuracy | None, overlap: OverlapQuality | None
) -> Iterator[Finding]:
    """The parts of the arc of which the accuracy says nothing."""
    if accuracy is None:
        return
    start, end = int(orbit.epochs[0]), int(orbit.epochs[-1])
    scored = int(accuracy.compared.epochs[-1] - accuracy.compared.epochs[0])
    if accuracy.source == "reference" and scored < 0.98 * (end - start):
        if (estimate := overlap_accuracy(overlap)) is None:
            share = 1 - scored / (end - start)
            yield _grade(share, _UNSCORED), f"Nothing checks the {share:.0%} of the arc that the reference misses."
        elif (level := _grade(estimate.position, _ERROR)) != "good":
            yield level, f"Over the whole arc the overlap puts the error at {length(estimate.position)}."
    if overlap is None or overlap.unexplained is None:
        return
    late = overlap.unexplained
    if accuracy.source == "reference":
        late = late.where(late.epochs > accuracy.compared.epochs[-1])
    if len(late.epochs):
        largest = float(late.distance.max())
        disagreement = f"From {readable(late.epochs[0])} the two solutions differ by up to {length(largest)}"
        yield "poor" if largest > _ERROR[1] else "check", f"{disagreement}, more than convergence explains."


def _reference_findings(reference: ReferenceQuality | None, overlap: OverlapQuality | None) -> Iterator[Finding]:
    if reference is None:
        return
    if reference.status == "mismatch":
        yield "check", "The reference is kilometres away: it is probably another spacecraft's, or this orbit is wrong."
    if reference.converged is None:
        return
    position = reference.converged.position
    bias = float(position.mean[0])
    if abs(bias) > 0.05 and abs(bias) > 0.9 * position.rms[0] and abs(bias) > 0.5 * position.rms_3d:
        side = "above" if bias > 0 else "below"
        yield "check", f"The orbit is steadily {length(abs(bias))} {side} the reference; check the antenna offset."
    elif (estimate := overlap_accuracy(overlap)) and position.rms_3d > max(3 * estimate.position, 0.05):
        yield "check", f"The overlap suggests {length(estimate.position)}: the reference, or both solutions, are off."


def _tracking_findings(solution: Solution, residuals: tuple[ResidualQuality, ...]) -> Iterator[Finding]:
    for quality in residuals:
        share = quality.overall.rejected_share
        shunned = ", ".join(name for name, tally in quality.by_satellite.items() if tally.rejected_share > 0.5)
        among = f", among them most of {shunned}" if shunned else ""
        yield _grade(share, _REJECTED), f"{share:.2%} of the {quality.residuals.observable} data were rejected{among}."
    epochs = solution.orbit.epochs
    step = sampling(epochs)
    span = (epochs[-1] - epochs[0]) / SECOND + step
    untracked = span - step * np.count_nonzero(solution.orbit.flags & EpochFlag.COASTING == 0)
    if step and untracked > 0.005 * span:
        share = untracked / span
        yield _grade(share, _UNTRACKED), f"For {duration(untracked)} ({share:.0%} of the arc) tracking was too poor."
    if restarts := sum(event.kind == "restart" for event in solution.events):
        yield "check", f"The filter needed {counted(restarts, 'restart')}."
    if not residuals:
        yield "check", "There are no residuals to show how well the observations fit."
