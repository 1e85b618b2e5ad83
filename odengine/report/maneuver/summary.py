"""`summary.json` of `maneuver`, whose keys scripts rely on: add to them and never change one."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from odengine.earth.axes import DIRECTIONS
from odengine.earth.time import SECOND, iso
from odengine.formats.inputs import InputFile
from odengine.methods.maneuver.results import BurnEstimate, Maneuvers
from odengine.quality.burns import ArcQuality, ManeuverQuality
from odengine.quality.differences import spread
from odengine.report.document import Json, plain
from odengine.report.summary import burn_summary, spread_summary, summary_head


def summarise_maneuvers(
    found: Maneuvers, quality: ManeuverQuality, files: Sequence[InputFile], simulated: bool, warnings: list[str]
) -> Json:
    scored = [
        own.comparisons["reference"].differences.position for own in quality.arcs if "reference" in own.comparisons
    ]
    error = spread(np.vstack(scored)) if scored else None
    return plain(
        {
            **summary_head("maneuver", simulated, found.frame),
            "spacecraft": ", ".join(found.satellites),
            "first": _second(found.first),
            "last": _second(found.last),
            "verdict": asdict(quality.verdict),
            "warnings": warnings,
            "accuracy": error and {"position_3d_m": error.rms_3d, "source": "reference"},
            "burns": [_burn(arc.satellite, burn) for arc in found.arcs for burn in arc.burns],
            "arcs": [_arc(own) for own in quality.arcs],
            "candidates": [
                asdict(own) | {"start": _second(own.start), "end": _second(own.end)} for own in found.candidates
            ],
            "stations": [{"name": own.name, "position_m": own.position, "source": own.source} for own in found.sites],
            "inputs": [asdict(file) for file in files],
            "settings": found.settings.model_dump(mode="json"),
            "models": found.models,
        }
    )


def _second(epoch: int) -> str:
    return iso((int(epoch) + SECOND // 2) // SECOND * SECOND)


def _burn(satellite: str, burn: BurnEstimate) -> Json:
    window = burn.history.window_points if burn.history else None
    return {
        **burn_summary(satellite, burn, _second),
        "timing": burn.timing,
        "sliding_window_points": None if window is None else [_second(epoch) for epoch in window],
        "thrust_m_s2": dict(zip(DIRECTIONS, np.split(burn.thrust, [2, 6]), strict=True)) if burn.resolved else None,
    }


def _arc(quality: ArcQuality) -> Json:
    arc = quality.arc
    return {
        "satellite": arc.satellite,
        "first": iso(arc.orbit.epochs[0]),
        "last": iso(arc.orbit.epochs[-1]),
        "source": "orbits" if arc.residuals is None else "network",
        "explained": arc.explained,
        "residual_rms_m": quality.residual_rms,
        "differences_m": {
            name: {stage: spread_summary(own) for stage, own in comparison.stages.items()}
            for name, comparison in quality.comparisons.items()
        },
    }
