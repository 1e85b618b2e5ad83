"""The summary, tables and page of a product comparison."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict

import numpy as np

from odengine.arrays import Floats
from odengine.earth.time import iso, readable, to_datetime64
from odengine.formats.inputs import InputFile
from odengine.quality.differences import DIRECTIONS
from odengine.quality.products import Agreement, Comparison, Grid, agreement
from odengine.quality.wording import fixed, length
from odengine.report import document as blocks
from odengine.report.document import PAGE_FILES, Block, Columns, Json, Section, page_files, plain, section, summary_file
from odengine.report.figures import Timeline, axis, bars, cloud, colour, plot, point_labels
from odengine.report.folder import SUMMARY
from odengine.report.parquet import Table, write_table
from odengine.report.sections.provenance import input_table
from odengine.report.summary import spread_summary, summary_head

_DRAWN_POINTS = 120_000  # above it a satellite's differences are reduced to extremes, to keep the page light
_CLOCK_NOTE = (
    "Clocks are in metres of range. The datum, the median over each system's satellites at each epoch, is removed; "
    "the standard deviation also leaves out each satellite's own mean."
)
_COLUMNS = {
    "orbits": {"Radial": "radial", "Along": "along", "Cross": "cross", "3D": "rms_3d", "Largest": "max_3d"},
    "clocks": {"RMS": "rms", "Std": "std", "Mean": "mean", "Largest": "max"},
}


def comparison_summary(comparison: Comparison, files: Sequence[InputFile]) -> Json:
    first, last = _span(comparison)
    frames = [product.orbits.frame for product in (comparison.first, comparison.second) if product.orbits]
    return plain(
        {
            **summary_head("compare", comparison.simulated, " and ".join(filter(None, dict.fromkeys(frames)))),
            "first": iso(first),
            "last": iso(last),
            "inputs": [asdict(file) for file in files],
            "warnings": comparison.warnings,
            "orbits": _parts(comparison.orbits, lambda found: {"position_m": spread_summary(found.spread)}),
            "clocks": _parts(comparison.clocks, _clock_entry),
        }
    )


def comparison_tables(summary: Json) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Title, header and rows, for the page and the command alike."""
    for quantity in _COLUMNS:
        for part in summary[quantity] or {}:
            yield _table(summary, quantity, part)


def comparison_files(comparison: Comparison, summary: Json) -> tuple[Json, dict[str, bytes]]:
    """The summary with the files' names added, and every file's content."""
    tables = {}
    if comparison.orbits is not None:
        tables["orbit_differences.parquet"] = _long_table("Orbit differences", comparison.orbits, DIRECTIONS)
    if comparison.clocks is not None:
        tables["clock_differences.parquet"] = _long_table(
            "Clock differences less the datum", comparison.clocks, ["clock"]
        )
    described = {SUMMARY: "The statistics", **PAGE_FILES, **{name: table.description for name, table in tables.items()}}
    summary = {**summary, "outputs": list(described)}
    return summary, {
        **{name: write_table(table, summary["frame"], comparison.simulated) for name, table in tables.items()},
        **page_files(_document(comparison, summary, described)),
        SUMMARY: summary_file(summary),
    }


def _span(comparison: Comparison) -> tuple[int, int]:
    epochs = np.concatenate([grid.epochs for grid in (comparison.orbits, comparison.clocks) if grid is not None])
    return int(epochs.min()), int(epochs.max())


def _clock_entry(found: Agreement) -> Json:
    spread = found.spread
    return {"clock_m": {"rms": spread.rms[0], "std": found.deviation, "mean": spread.mean[0], "max": spread.largest}}


def _parts(grid: Grid | None, describe: Callable[[Agreement], Json]) -> Json | None:
    def entry(values: Floats) -> Json | None:
        found = agreement(values)
        return None if found is None else {"count": found.count, **describe(found)}

    if grid is None:
        return None
    return {
        part: {
            "all": entry(values),
            "satellites": {name: own for i, name in enumerate(grid.satellites) if (own := entry(values[:, [i]]))},
        }
        for part, values in grid.parts().items()
    }


def _values(entry: Json) -> Json:
    return entry.get("position_m") or entry["clock_m"]


def _title(summary: Json, quantity: str, part: str) -> str:
    return quantity.capitalize() + (f", {part} part" if "predicted" in summary[quantity] else "")


def _table(summary: Json, quantity: str, part: str) -> tuple[str, list[str], list[list[str]]]:
    found, columns = summary[quantity][part], _COLUMNS[quantity]
    rows = [
        [name, *(fixed(100 * _values(entry)[key], 2) for key in columns.values()), f"{entry['count']:,}"]
        for name, entry in (*found["satellites"].items(), ("all", found["all"]))
    ]
    unit = "RMS in cm" if quantity == "orbits" else "cm of range, datum removed"
    return f"{_title(summary, quantity, part)} ({unit})", ["Satellite", *columns, "Values"], rows


def _long_table(description: str, grid: Grid, names: Sequence[str]) -> Table:
    row, column = np.nonzero(np.isfinite(grid.values).all(axis=2))
    columns = {
        "time_gps": to_datetime64(grid.epochs[row]),
        "satellite": np.array(grid.satellites)[column],
        **{f"{name}_m": grid.values[row, column, index] for index, name in enumerate(names)},
        "predicted": grid.predicted[row, column],
    }
    return Table(description, columns)


def _document(comparison: Comparison, summary: Json, files: dict[str, str]) -> Json:
    timeline = Timeline(Columns(), *_span(comparison))
    figures = [
        (
            _title(summary, quantity, part),
            length(_values(found["all"])[key]),
            f"{about}, {len(found['satellites'])} satellites",
        )
        for quantity, key, about in (("orbits", "rms_3d", "3D RMS"), ("clocks", "rms", "RMS"))
        for part, found in (summary[quantity] or {}).items()
    ]
    inputs = input_table(InputFile(**file) for file in summary["inputs"])
    sections = [
        section("overview", "", blocks.key_figures(figures), blocks.warnings(summary["warnings"])),
        _section(summary, "orbits", comparison.orbits, timeline),
        _section(summary, "clocks", comparison.clocks, timeline),
        section("files", "Files", inputs, blocks.downloads(files)),
    ]
    frame = f" · Earth-fixed ({summary['frame']})" if summary["frame"] else ""
    subtitle = f"{readable(timeline.first)} to {readable(timeline.last)} GPS time{frame}"
    title = f"{comparison.first.name} − {comparison.second.name}"
    return blocks.document(title, subtitle, comparison.simulated, sections, timeline.columns)


def _section(summary: Json, quantity: str, grid: Grid | None, timeline: Timeline) -> Section | None:
    if grid is None:
        return None
    orbits = quantity == "orbits"
    shades = (
        {name: colour(name) for name in DIRECTIONS}
        if orbits
        else {"rms": colour("series-0"), "std": colour("series-1")}
    )
    content: list[Block | None] = [None if orbits else blocks.text(_CLOCK_NOTE)]
    for part, found in summary[quantity].items():
        satellites = list(found["satellites"])
        traces = [
            bars(
                key.replace("rms", "RMS"),
                satellites,
                [_values(own)[key] for own in found["satellites"].values()],
                shade,
            )
            for key, shade in shades.items()
        ]
        layout = {"xaxis": axis("Satellite", type="category", automargin=True), "yaxis": axis("RMS (m)")}
        content.append(plot(f"{_title(summary, quantity, part)}, by satellite", traces, layout))
        content.append(blocks.table(*_table(summary, quantity, part), folded=len(satellites) > 8))
    content.append(_time_plot(grid, DIRECTIONS if orbits else ["clock"], timeline))
    return section(quantity, quantity.capitalize(), *content)


def _time_plot(grid: Grid, names: Sequence[str], timeline: Timeline) -> Block:
    columns, panels = timeline.columns, []
    for index, name in enumerate(names):
        values = grid.values[..., index]
        row, column = np.nonzero(_worth_drawing(values, _DRAWN_POINTS // len(names)))
        shade = colour(name if name in DIRECTIONS else "series-0")
        labels = point_labels(columns, grid.satellites, column)
        points = cloud(name, columns.times(grid.epochs[row]), columns.values(values[row, column]), shade, labels=labels)
        panels.append((axis(f"{name.capitalize()} (m)"), [points | {"showlegend": False}]))
    predicted = grid.epochs[grid.predicted.any(axis=1)]
    observed = (timeline.first, int(predicted[0])) if 0 < len(predicted) < len(grid.epochs) else None
    note = "Shaded: predicted." if observed else ""
    title = "All satellites against time"
    return timeline.plot(title, panels, converged=observed, height=130 + 120 * len(names), note=note)


def _worth_drawing(values: Floats, budget: int) -> np.ndarray:
    """Of (n, s): all that are present or, if too many, each satellite's least and greatest in runs of epochs."""
    present = np.isfinite(values)
    if present.sum() <= budget:
        return present
    run = int(np.ceil(2 * values.size / budget))
    kept, satellites = np.zeros_like(present), np.arange(values.shape[1])
    for start in range(0, len(values), run):
        for sign in (1, -1):
            kept[start + np.nan_to_num(sign * values[start : start + run], nan=np.inf).argmin(axis=0), satellites] = (
                True
            )
    return kept & present
