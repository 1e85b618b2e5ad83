"""What the receiver saw and the method made of it: satellites, events, further estimates and the ground track."""

from collections import Counter
from pathlib import Path

import numpy as np

from odengine.constants import EARTH_FLATTENING
from odengine.earth.time import readable
from odengine.methods.solution import Event
from odengine.quality.differences import finite_median
from odengine.quality.wording import ABSENT, counted, duration, number
from odengine.report.document import Block, Columns, Json, Section, section, table, text
from odengine.report.figures import Timeline, axis, cloud, colour, padded_range, plot, point_labels, series_colour
from odengine.report.result import Result

_COASTLINE = Path(__file__).parents[1] / "coastline.npz"
_LISTED_EVENTS = 200
_TRACK_POINTS = 4000


def geometry(result: Result, timeline: Timeline) -> Section:
    tracked = result.solution.geometry
    counts = dict(tracked.counts)
    if len(counts) > 1:
        counts = {"all": np.sum(list(counts.values()), axis=0), **counts}
    lines = [
        timeline.line(system, tracked.epochs, count, series_colour(system, index), shape="hv")
        | {"y": timeline.columns.steps(count)}
        for index, (system, count) in enumerate(counts.items())
    ]
    pdop = timeline.line("PDOP", tracked.epochs, tracked.pdop, colour("series-6"))
    # Four satellites near one plane give a PDOP in the hundreds, which would flatten the rest.
    scale = padded_range(np.append(tracked.pdop.clip(max=10 * finite_median(tracked.pdop)), 0.0))
    panels = [(axis("Satellites (count)", rangemode="tozero"), lines), (axis("PDOP (m/m)", range=scale), [pdop])]
    return section("satellites", "Satellites", timeline.plot("Satellites in use, and PDOP", panels, height=320))


def events(result: Result, timeline: Timeline) -> Section:
    found = sorted(result.solution.events, key=lambda event: event.epoch)
    if not found:
        rejected = sum(quality.overall.rejected for quality in result.assessment.residuals)
        aside = f" The residual plots show the {counted(rejected, 'rejected observation')}." if rejected else ""
        return section("events", "Events", text(f"No cycle slip, gap or other event was recorded.{aside}"))
    kinds = Counter(event.kind for event in found)
    rows = ["all", *sorted({event.satellite for event in found} - {""})]
    traces = [
        _event_markers(timeline, [event for event in found if event.kind == kind], rows, index)
        for index, kind in enumerate(sorted(kinds))
    ]
    ticks = point_labels(timeline.columns, rows, np.arange(len(rows)))["names"]
    y_axis = axis("Satellite", tickvals=list(range(len(rows))), ticktext=ticks, tickfont={"size": 9}, zeroline=False)
    height = min(130 + 10 * len(rows), 700)
    chart = timeline.plot(
        ", ".join(counted(count, kind) for kind, count in kinds.items()), [(y_axis, traces)], height=height
    )
    chart["layout"]["showlegend"] = True
    # The rare kinds first, so that a flood of outliers cannot push a restart off the list.
    listed = sorted(sorted(found, key=lambda event: kinds[event.kind])[:_LISTED_EVENTS], key=lambda event: event.epoch)
    cells = (
        [readable(e.epoch), e.kind, e.satellite, number(e.size), duration(e.duration) if e.duration else ABSENT]
        for e in listed
    )
    title = "The events as a table" if len(listed) == len(found) else f"{len(listed)} of them; events.parquet has all"
    header = ["GPS time", "Event", "Satellite", "Size (m)", "Duration"]
    return section("events", "Events", chart, table(title, header, cells, text_columns=3, folded=True))


def _event_markers(timeline: Timeline, alike: list[Event], rows: list[str], index: int) -> Json:
    columns = timeline.columns
    row = np.array([rows.index(event.satellite or "all") for event in alike])
    times = columns.times(np.array([event.epoch for event in alike]))
    symbol = ("circle", "x", "diamond", "square", "triangle-up")[index % 5]
    labels = point_labels(columns, rows, row)
    shade = series_colour("", index)
    markers = cloud(alike[0].kind, times, columns.steps(row), shade, labels=labels, size=6, opacity=0.9, symbol=symbol)
    return markers | {"hovertemplate": "%{text}  %{x}"}


def ground_track(result: Result, timeline: Timeline) -> Section | None:
    if result.solution.grounded:
        return None
    orbit, columns = result.assessment.observed, timeline.columns
    x, y, z = orbit.position[:: len(orbit.epochs) // _TRACK_POINTS + 1].T
    longitude = np.degrees(np.arctan2(y, x))
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y) * (1 - EARTH_FLATTENING) ** 2))
    steps = np.diff(orbit.epochs[:: len(orbit.epochs) // _TRACK_POINTS + 1])
    breaks = np.flatnonzero((np.abs(np.diff(longitude)) > 180) | (steps > 2.5 * finite_median(1.0 * steps))) + 1
    east, north = np.insert(longitude, breaks, np.nan), np.insert(latitude, breaks, np.nan)
    start = {"mode": "markers", "name": "start", "x": longitude[:1].round(2), "y": latitude[:1].round(2)}
    traces = [
        map_path(columns, "track", east, north, colour("series-0")) | {"hovertemplate": "%{x:.1f}°, %{y:.1f}°"},
        start | {"marker": {"color": colour("series-1"), "size": 9}},
    ]
    return section("ground-track", "Ground track", world_map(columns, traces))


def map_path(columns: Columns, name: str, east: np.ndarray, north: np.ndarray, shade: str) -> Json:
    line = {"color": shade, "width": 1}
    return {"mode": "lines", "name": name, "x": columns.values(east), "y": columns.values(north), "line": line}


def world_map(columns: Columns, traces: list[Json]) -> Block:
    """Traces in degrees over the coastline."""
    with np.load(_COASTLINE) as coast:
        coastline = map_path(columns, "coast", coast["longitude"], coast["latitude"], colour("coast"))
    layout = {
        "xaxis": axis("Longitude (deg)", range=[-180, 180], tickvals=list(range(-180, 181, 60)), zeroline=False),
        "yaxis": axis("Latitude (deg)", range=[-90, 90], tickvals=list(range(-90, 91, 30)), zeroline=False),
    }
    traces = [coastline | {"hoverinfo": "skip", "showlegend": False}, *traces]
    return plot("", traces, layout, height=640, note="Coastline: Natural Earth, public domain.") | {"aspect": 0.5}
