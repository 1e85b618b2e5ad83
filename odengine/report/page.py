"""The result page of a run: which sections it has, in which order."""

from collections.abc import Callable, Mapping

from odengine.earth.time import readable
from odengine.report.document import Columns, Json, Section, document, downloads, section
from odengine.report.figures import Timeline
from odengine.report.result import Result
from odengine.report.sections import (
    accuracy,
    estimates,
    interruptions,
    marker,
    overview,
    prediction,
    provenance,
    residuals,
    tracking,
)

SECTIONS: tuple[Callable[[Result, Timeline], Section | None], ...] = (
    overview.overview,
    marker.position,
    accuracy.against_reference,
    interruptions.interruptions,
    accuracy.overlap,
    accuracy.formal_errors,
    prediction.prediction,
    residuals.residuals,
    tracking.geometry,
    tracking.events,
    estimates.estimates,
    tracking.ground_track,
    provenance.inputs_and_settings,
)
"""Each returns None for a result that has nothing for it."""


def result_document(result: Result, files: Mapping[str, str]) -> Json:
    """`files` describes the result's files by name."""
    epochs = result.assessment.observed.epochs
    predicted = len(result.solution.orbit.epochs) - len(epochs)
    more = f" and {predicted:,} predicted" if predicted else ""
    timeline = Timeline(Columns(), int(epochs[0]), int(epochs[-1]))
    sections = [*(build(result, timeline) for build in SECTIONS), section("files", "Downloads", downloads(files))]
    title = " · ".join(part for part in (result.solution.spacecraft, result.method.title) if part)
    subtitle = (
        f"{readable(epochs[0])} to {readable(epochs[-1])} GPS time · {len(epochs):,} epochs{more} · "
        f"{result.point}, Earth-fixed ({result.frame})"
    )
    return document(title, subtitle, result.simulated, sections, timeline.columns)
