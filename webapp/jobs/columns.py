"""The figures of a summary that lists filter by and trends plot. A summary may lack any of them."""

from collections.abc import Mapping
from typing import Any

from webapp.library.spans import parse_time

__all__ = ["FIGURES", "result_columns"]

FIGURES = (
    "verdict",
    "position_error_m",
    "error_source",
    "error_is_lower_bound",
    "overlap_m",
    "phase_residual_m",
    "code_residual_m",
)


def _at(summary: Any, *keys: str) -> Any:
    for key in keys:
        summary = (summary or {}).get(key)
    return summary


def _residual(summary: Mapping[str, Any], *words: str) -> float | None:
    tallies = (summary.get("residuals") or {}).items()
    return next((tally.get("rms_m") for name, tally in tallies if any(word in name.lower() for word in words)), None)


def result_columns(summary: Mapping[str, Any]) -> dict[str, Any]:
    overlap = _at(summary, "overlap", "after_convergence") or _at(summary, "overlap", "whole_arc")
    return {
        "spacecraft": (summary.get("spacecraft") or "")[:100],
        "first": parse_time(summary.get("first")),
        "last": parse_time(summary.get("last")),
        "verdict": _at(summary, "verdict", "level") or "",
        "position_error_m": _at(summary, "accuracy", "position_3d_m"),
        "error_source": _at(summary, "accuracy", "source") or "",
        "error_is_lower_bound": bool(_at(summary, "accuracy", "lower_bound")),
        "overlap_m": _at(overlap, "position_m", "rms_3d"),
        "phase_residual_m": _residual(summary, "phase", "graphic"),
        "code_residual_m": _residual(summary, "code"),
    }
