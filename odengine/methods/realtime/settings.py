"""The options and presets of the real-time navigator."""

from typing import Any, Literal

from odengine.methods.settings import TrackingSettings, option


class RealtimeSettings(TrackingSettings):
    gravity_degree: int | None = option(None, "Degree and order of the gravity field.", group="Forces", ge=2, le=120)
    noise_set: Literal["M1", "M2", "M3", "M4"] | None = option(
        None, "One of Gong et al.'s sets of empirical acceleration noise.", group="Filter"
    )


PRESETS: dict[str, dict[str, Any]] = {"sd-graphic": {"gravity_degree": 40}}
