"""Finished runs set side by side, from their stored files: an overlay of any runs, and the overlap of two arcs.

    runs = [StoredRun("Job 12", read_12), StoredRun("Job 13, no aids", read_13)]  # read(name) -> bytes
    html = render_body(overlay_document(runs))

Nothing here loads a compiled kernel, so a web process may call it. Runs that cannot be compared raise `InputError`
with a message for the user.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from odengine.earth.time import SECOND, readable
from odengine.errors import InputError
from odengine.quality.differences import Components, Statistics, statistics, trajectory_differences
from odengine.quality.interruptions import AFTERMATH
from odengine.quality.reference import ANOTHER_SPACECRAFT
from odengine.report.document import (
    Block,
    Columns,
    Json,
    Section,
    document,
    key_figures,
    plain,
    section,
    table,
    text,
    warnings,
)
from odengine.report.figures import Timeline, direction_axis, padded_range, series_colour
from odengine.report.sections.accuracy import difference_plots, statistics_table
from odengine.report.sections.interruptions import RECOVERY_RULE, recovery_text
from odengine.report.stored import StoredRun
from odengine.report.summary import statistics_summary
from odengine.statistics import finite_median
from odengine.wording import ABSENT, counted, duration, fixed, length, number, setting

__all__ = ["StoredRun", "arc_overlap", "arc_overlap_document", "overlay_document"]

_EDGE = 0.1  # of the common span, at each end, where one arc has data on one side only
_Curves = Sequence[tuple[int, StoredRun, Components]]  # with each run's index, which gives its colour


def overlay_document(runs: Sequence[StoredRun]) -> Json:
    """A page for `render_body` or `render_page` that overlays two or more runs of any methods.

    It shows the errors of those that had a reference and, unless all had one, the differences of the others from the
    first; then the formal errors, and the settings and files that differ. Predicted epochs are left out.
    """
    if len(runs) < 2:
        raise InputError("an overlay needs at least two runs")
    _require_one_kind(runs)
    epochs = np.concatenate([run.orbit.epochs[[0, -1]] for run in runs])
    timeline = Timeline(Columns(), int(epochs.min()), int(epochs.max()))
    errors = [(index, run, run.errors) for index, run in enumerate(runs) if run.errors is not None]
    differences, remarks = ([], []) if len(errors) == len(runs) else _from_the_first(runs)
    sigmas = [(index, run, run.sigmas) for index, run in enumerate(runs)]
    formal = _panels("Formal 1σ", timeline, sigmas, _all_converged(runs, timeline), symmetric=False)
    sections = [
        section("overview", "", key_figures(map(_accuracy, runs)), warnings([*remarks, *_frame_remarks(runs)])),
        _curves("errors", "Against the reference", timeline, errors, [run for _, run, _ in errors]),
        section("interruptions", "Interruptions", _recovery_table(runs)),
        _curves("differences", f"Less {runs[0].label}", timeline, differences, runs),
        section("formal", "Formal errors", formal),
        section("runs", "What differs", _run_table(runs), _settings_table(runs), _input_table(runs)),
    ]
    return _document(f"Overlay of {counted(len(runs), 'run')}", runs, timeline, sections)


def arc_overlap(first: StoredRun, second: StoredRun) -> Json | None:
    """`first` minus `second` where two arcs overlap, as plain JSON data; None if they share no epoch.

    Predicted epochs, a filter's convergence, and a tenth of the common span at each end are left out. The keys are
    `first` and `last` (ISO, GPS time), `span_s`, `epochs`, `position_m`, `velocity_mm_s` (None unless both orbits are
    dynamic) and `simulated`. Position and velocity hold the RMS values `radial`, `along`, `cross` (`east`, `north`,
    `up` on the ground), `rms_1d` and `rms_3d`, and `max_3d` and `mean`, as in `summary.json`.
    """
    if (found := _overlap(first, second)) is None:
        return None
    inner, simulated = found[1], any(run.summary["simulated"] for run in (first, second))
    return plain({**statistics_summary(inner), "span_s": (inner.last - inner.first) / SECOND, "simulated": simulated})


def arc_overlap_document(first: StoredRun, second: StoredRun) -> Json:
    """The page of `arc_overlap`. Raises `InputError` where that gives None."""
    if (found := _overlap(first, second)) is None:
        raise InputError(f"{first.label} and {second.label} share no epoch that is converged and not predicted")
    (differences, inner), runs = found, (first, second)
    timeline, span = Timeline(Columns(), *differences.epochs[[0, -1]].tolist()), (inner.first, inner.last)
    over = f"over {duration((inner.last - inner.first) / SECOND)}"
    figures = [("Position, 3D RMS", length(inner.position.rms_3d), over)]
    figures.append(("Position, 1D RMS", length(inner.position.rms_1d), "3D ÷ √3"))
    if inner.velocity is not None:
        figures.append(("Velocity, 3D RMS", f"{number(1e3 * inner.velocity.rms_3d)} mm/s", over))
    about = (
        f"{first.label} minus {second.label}. Both use the same observations here, so this shows their consistency "
        "and understates their errors."
    )
    plots = difference_plots("difference", timeline, differences, span, shaded="Amber: the arcs' edges, left out.")
    rms = statistics_table({"without the edges": inner, "all common epochs": statistics(differences)})
    sections = [
        section("overview", "", key_figures(figures), warnings(_frame_remarks(runs))),
        section("overlap", "Overlap", text(about), *plots, rms),
        section("runs", "The arcs", _run_table(runs), _settings_table(runs)),
    ]
    return _document("Overlap of two arcs", runs, timeline, sections)


def _overlap(first: StoredRun, second: StoredRun) -> tuple[Components, Statistics] | None:
    _require_one_kind((first, second))
    differences = trajectory_differences(first.orbit, second.orbit, first.grounded)
    if not len(differences.epochs):
        return None
    if (distance := finite_median(differences.distance)) > ANOTHER_SPACECRAFT:
        raise InputError(f"{first.label} and {second.label} are {length(distance)} apart; choose one spacecraft's arcs")
    start, end = differences.epochs[[0, -1]].tolist()
    edge = round(_EDGE * (end - start))
    inner = statistics(differences.between(max(start + edge, first.converged_from, second.converged_from), end - edge))
    return None if inner is None else (differences, inner)


def _require_one_kind(runs: Sequence[StoredRun]) -> None:
    if len({run.grounded for run in runs}) > 1:
        grounded = next(run for run in runs if run.grounded)
        raise InputError(f"{grounded.label} is of a ground antenna and cannot be compared with an orbit")


def _document(title: str, runs: Sequence[StoredRun], timeline: Timeline, sections: Sequence[Section | None]) -> Json:
    spacecraft, frames = (" and ".join(filter(None, _distinct(runs, key))) for key in ("spacecraft", "frame"))
    subtitle = f"{readable(timeline.first)} to {readable(timeline.last)} GPS time · Earth-fixed ({frames})"
    simulated = any(run.summary["simulated"] for run in runs)
    return document(" · ".join(filter(None, (spacecraft, title))), subtitle, simulated, sections, timeline.columns)


def _distinct(runs: Sequence[StoredRun], key: str) -> list[str]:
    return list(dict.fromkeys(run.summary[key] for run in runs))


def _frame_remarks(runs: Sequence[StoredRun]) -> list[str]:
    frames = _distinct(runs, "frame")
    return [f"The frames differ ({', '.join(frames)}) and were not transformed."] if len(frames) > 1 else []


def _from_the_first(runs: Sequence[StoredRun]) -> tuple[_Curves, list[str]]:
    curves, remarks = [], []
    for index, run in enumerate(runs[1:], 1):
        differences = trajectory_differences(run.orbit, runs[0].orbit, run.grounded)
        if not len(differences.epochs):
            remarks.append(f"{run.label} shares no epoch with {runs[0].label}.")
        elif (distance := finite_median(differences.distance)) > ANOTHER_SPACECRAFT:
            remarks.append(f"{run.label} is {length(distance)} from {runs[0].label}, so no difference is drawn.")
        else:
            curves.append((index, run, differences))
    return curves, remarks


def _accuracy(run: StoredRun) -> tuple[str, str, str]:
    accuracy = run.summary["accuracy"]
    if accuracy is None or accuracy["position_3d_m"] is None:
        return run.label, ABSENT, "accuracy unknown"
    source = "against its reference" if accuracy["source"] == "reference" else "estimated without a reference"
    return run.label, length(accuracy["position_3d_m"]), f"3D RMS, {source}"


def _all_converged(runs: Sequence[StoredRun], timeline: Timeline) -> tuple[int, int]:
    """From the last convergence, so that every run is scored over the same span, unless one has ended by then."""
    start = max(run.converged_from for run in runs)
    return start if all(run.orbit.epochs[-1] > start for run in runs) else timeline.first, timeline.last


def _curves(name: str, title: str, timeline: Timeline, curves: _Curves, runs: Sequence[StoredRun]) -> Section | None:
    if not curves:
        return None
    span = _all_converged(runs, timeline)
    header = ["Run", *(name.capitalize() for name in runs[0].directions), "3D", "Largest 3D", "Velocity 3D (mm/s)"]
    rms = table("RMS (m)", [*header, "Epochs"], _rms_rows(curves, span), note=f"From {readable(span[0])}.")
    return section(name, title, _panels("Position", timeline, curves, span, symmetric=True), rms)


def _rms_rows(curves: _Curves, span: tuple[int, int]) -> Iterator[list[str]]:
    for _, run, differences in curves:
        if found := statistics(differences.between(*span)):
            position, velocity = found.position, None if found.velocity is None else 1e3 * found.velocity.rms_3d
            values = [*position.rms, position.rms_3d, position.largest, velocity]
            yield [run.label, *(fixed(value, 3) for value in values), f"{found.count:,}"]


def _panels(title: str, timeline: Timeline, curves: _Curves, span: tuple[int, int], symmetric: bool) -> Block:
    settled = np.concatenate([values.between(*span).position for _, _, values in curves])
    # A few weak epochs of metres would flatten everything else.
    bound = np.nanpercentile(np.abs(settled), 99.7) * 1.5 if np.isfinite(settled).any() else 0.0
    scale = padded_range(np.append(settled.clip(-bound, bound), 0.0), symmetric=symmetric)
    panels = []
    for column, name in enumerate(curves[0][2].directions):
        lines = [
            timeline.line(run.label, values.epochs, values.position[:, column], series_colour("", index))
            | {"legendgroup": str(index), "showlegend": column == 0, "legendrank": index, "opacity": 0.85}
            for index, run, values in reversed(curves)  # the first on top
        ]
        panels.append((direction_axis(name, "m", scale), lines))
    note = "Amber: a run is still converging." if span[0] > timeline.first else ""
    return timeline.plot(title, panels, converged=span, height=480 if symmetric else 360, note=note)


def _recovery_table(runs: Sequence[StoredRun]) -> Block | None:
    cells: dict[tuple[str, str], list[str]] = {}
    for index, run in enumerate(runs):
        for event in run.summary.get("interruptions") or ():
            if event["error_after_3d_m"] is not None:
                row = cells.setdefault((event["start"].replace("T", " "), event["kind"]), [ABSENT] * len(runs))
                row[index] = (
                    f"{recovery_text(event['status'], event['convergence_s'])}; {length(event['error_after_3d_m'])}"
                )
    note = f"The time until {RECOVERY_RULE}; and the 3D RMS of the first {duration(AFTERMATH / SECOND)}."
    header, rows = ["GPS time", "Event", *(run.label for run in runs)], [[*key, *cells[key]] for key in sorted(cells)]
    return table("Convergence after each", header, rows, text_columns=2, note=note)


def _run_table(runs: Sequence[StoredRun]) -> Block | None:
    rows = (
        [
            run.label,
            run.summary["method"],
            run.summary["verdict"]["level"],
            (run.summary["reference"] or {}).get("name", ABSENT),
            *(readable(epoch) for epoch in run.orbit.epochs[[0, -1]]),
            length(finite_median(run.sigmas.distance)),
        ]
        for run in runs
    )
    return table("Runs", ["Run", "Method", "Verdict", "Reference", "From", "To", "Formal 3D"], rows, text_columns=6)


def _settings_table(runs: Sequence[StoredRun]) -> Block:
    chosen = [run.summary["settings"] for run in runs]
    rows = (
        [name, *(setting(own[name]) if name in own else ABSENT for own in chosen)]
        for name in dict.fromkeys(name for own in chosen for name in own)
        if len({setting(own[name]) for own in chosen if name in own}) > 1
    )
    header = ["Setting", *(run.label for run in runs)]
    return table("Settings", header, rows, text_columns=len(header)) or text("The settings that they share are equal.")


def _input_table(runs: Sequence[StoredRun]) -> Block | None:
    names = {file["sha256"]: file["name"] for run in runs for file in run.summary["inputs"]}
    used = [{file["sha256"] for file in run.summary["inputs"]} for run in runs]
    rows = (
        [name, *("used" if digest in own else ABSENT for own in used)]
        for digest, name in names.items()
        if not all(digest in own for own in used)
    )
    return table("Files", ["File", *(run.label for run in runs)], rows, text_columns=len(runs) + 1)
