"""The result page of a run: which sections it has, in which order."""

from collections.abc import Callable, Mapping

from odengine.earth.time import readable
from odengine.report.document import Columns, Json, Section, document, downloads, section
from odengine.report.figures import Timeline
from odengine.report.result import Result
from odengine.report.sections import accuracy, overview, provenance, residuals, tracking

SECTIONS: tuple[Callable[[Result, Timeline], Section | None], ...] = (
    overview.overview,
    accuracy.against_reference,
    accuracy.overlap,
    accuracy.formal_errors,
    residuals.residuals,
    tracking.geometry,
    tracking.events,
    tracking.estimates,
    tracking.ground_track,
    provenance.inputs_and_settings,
)
"""Each returns None for a result that has nothing for it."""


def result_document(result: Result, files: Mapping[str, str]) -> Json:
    """`files` describes the result's files by name."""
    epochs = result.solution.orbit.epochs
    timeline = Timeline(Columns(), int(epochs[0]), int(epochs[-1]))
    sections = [*(build(result, timeline) for build in SECTIONS), section("files", "Downloads", downloads(files))]
    title = " · ".join(part for part in (result.solution.spacecraft, result.method.title) if part)
    subtitle = (
        f"{readable(epochs[0])} to {readable(epochs[-1])} GPS time · {len(epochs):,} epochs · "
        f"centre of mass, Earth-fixed ({result.frame})"
    )
    return document(title, subtitle, result.simulated, sections, timeline.columns)
