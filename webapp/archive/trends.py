"""The plots of a spacecraft's results across days."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import median

from odengine.methods.catalog import METHODS
from odengine.quality.wording import counted, length
from odengine.report.document import Block, Columns, Json, document, key_figures, section
from odengine.report.figures import axis, label, plot, series_colour
from webapp.archive.history import DayResult

__all__ = ["trend_document"]

_Curves = dict[tuple[str, bool], list[tuple[DayResult, float]]]  # by method, and whether it is drawn hollow


def _curves(results: Sequence[DayResult], figure: str, hollow: Callable[[DayResult], bool] | None = None) -> _Curves:
    curves: _Curves = defaultdict(list)
    for result in results:
        if value := getattr(result, figure):
            curves[result.method, bool(hollow and hollow(result))].append((result, value))
    return dict(sorted(curves.items()))


def _plot(title: str, curves: _Curves, note: str = "", half: bool = True) -> Block | None:
    if not curves:
        return None
    colours = {name: series_colour("", index) for index, name in enumerate(METHODS)}
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": label(method + (", estimated" if hollow else "")),
            "x": [result.day.isoformat() for result, _ in points],
            "y": [float(f"{value:.4g}") for _, value in points],
            "text": [
                f"job {result.job} {result.tier}{' simulated' if result.simulated else ''}" for result, _ in points
            ],
            "marker": {"color": colours.get(method), "size": 5, "symbol": "circle-open" if hollow else "circle"},
            "hovertemplate": "%{x|%Y-%m-%d}  %{y:.3~g} m<br>%{text}",
        }
        for (method, hollow), points in curves.items()
    ]
    values = [value for points in curves.values() for _, value in points]
    # A replay's decimetres would flatten a precise orbit's centimetres.
    scale: Json = {"type": "log", "dtick": "D2"} if max(values) > 8 * min(values) else {"rangemode": "tozero"}
    days = [result.day for points in curves.values() for result, _ in points]
    whole_days = {"dtick": 86_400_000, "tickformat": "%b %e"} if (max(days) - min(days)).days < 8 else {}
    layout = {"xaxis": axis("Day", type="date", **whole_days), "yaxis": axis("RMS (m)", **scale), "showlegend": True}
    return plot(title, traces, layout, half=half, note=note)


def trend_document(spacecraft: str, results: Sequence[DayResult]) -> Json:
    accuracy = _curves(results, "position_error_m", lambda result: result.error_source != "reference")
    medians = [
        (
            METHODS[method].title if method in METHODS else method,
            length(median(value for _, value in points)),
            f"median of {counted(len(points), 'day')}, {'estimated' if estimated else 'against a reference'}",
        )
        for (method, estimated), points in accuracy.items()
    ]
    blocks = [
        key_figures(medians) if medians else None,
        _plot("Position error, 3D", accuracy, "Hollow: estimated without a reference.", half=False),
        _plot("Overlap with the arc before, 3D", _curves(results, "neighbour_overlap_m")),
        _plot("Overlap inside the run, 3D", _curves(results, "overlap_m")),
        _plot("Phase or GRAPHIC residuals", _curves(results, "phase_residual_m")),
        _plot("Code residuals", _curves(results, "code_residual_m")),
    ]
    subtitle = f"{spacecraft}, {results[0].day} to {results[-1].day} · the newest result of each day and method"
    simulated = any(result.simulated for result in results)
    return document("Trends", subtitle, simulated, [section("trends", "", *blocks)], Columns())
