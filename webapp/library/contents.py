"""What `odengine.inspect` found in a file, or in one member of an archive."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from webapp.library.spans import Span, parse_time

ROLE_TITLES = {
    "observation": "Observations",
    "orbit": "GNSS orbits",
    "clock": "GNSS clocks",
    "navigation": "Broadcast ephemerides",
    "antenna": "Antenna model",
    "bias": "Code biases",
    "reference": "Reference orbit",
}


def role_title(role: str) -> str:
    return ROLE_TITLES.get(role) or role.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Content:
    file_id: int
    name: str
    role: str  # the kind, but "reference" for the orbit of a low satellite
    span: Span | None
    interval: timedelta
    epochs: int
    satellites: tuple[str, ...]
    marker: str
    agency: str
    antenna_model: str
    simulated: bool
    predicted: bool
    has_clocks: bool


def contents_of(file_id: int, name: str, description: Mapping[str, Any]) -> list[Content]:
    if description["kind"] == "archive":
        members = description["members"]
        return [content for member in members for content in contents_of(file_id, member.get("name", name), member)]
    satellites = tuple(description.get("satellite_names") or ())
    low_orbit = description["kind"] == "orbit" and satellites and all(name.startswith("L") for name in satellites)
    first, last = parse_time(description.get("first")), parse_time(description.get("last"))
    return [
        Content(
            file_id=file_id,
            name=name,
            role="reference" if low_orbit else description["kind"],
            span=Span(first, last) if first and last else None,
            interval=timedelta(seconds=description.get("interval") or 0),
            epochs=description.get("epochs") or 0,
            satellites=satellites,
            marker=description.get("marker") or "",
            agency=description.get("agency") or "",
            antenna_model=description.get("model") or "",
            simulated=bool(description.get("simulated")),
            predicted=bool(description.get("predicted")),
            has_clocks=bool(description.get("has_clocks")),
        )
    ]
