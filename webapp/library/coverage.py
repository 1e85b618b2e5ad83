"""Which kinds of file cover each day, and what a day's observations still lack."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from webapp.accounts.models import Team
from webapp.library.contents import Content
from webapp.library.matching import TIERS, product_tier, uncovered_share
from webapp.library.models import File, contents_in
from webapp.library.spans import Span, day_span

__all__ = ["COLUMNS", "DayCoverage", "coverage"]

COLUMNS = ("observation", "orbit", "clock", "navigation", "bias", "earth_orientation", "attitude", "reference")


@dataclass(frozen=True)
class Cover:
    role: str
    share: float  # of the day, in steps of 0.05
    files: list[int]
    about: str  # the receivers, or the best tier


@dataclass(frozen=True)
class DayCoverage:
    day: date
    covers: list[Cover]  # one for each of COLUMNS
    missing: list[str]
    simulated: bool


def coverage(team: Team, first: date, last: date) -> list[DayCoverage]:
    """The days that any file covers. Simulated files have rows of their own, since they serve no real data."""
    files = File.objects.of(team).near(Span(day_span(first).first, day_span(last).last))
    contents = contents_in(files)
    days = (first + timedelta(offset) for offset in range((last - first).days + 1))
    rows = (_day(day, simulated, contents) for day in days for simulated in (False, True))
    return [row for row in rows if any(cover.files for cover in row.covers)]


def _day(day: date, simulated: bool, contents: list[Content]) -> DayCoverage:
    span = day_span(day)
    inner = span.widened(-timedelta(minutes=5))  # a day's file often has an epoch or two of its neighbours
    by_role: dict[str, list[Content]] = defaultdict(list)
    for content in contents:
        serves = content.role == "antenna" or (content.span and content.span.overlaps(inner))
        if serves and content.simulated == simulated:
            by_role[content.role].append(content)
    covers = [_cover(span, role, by_role[role]) for role in COLUMNS]
    observed = [content.span for content in by_role["observation"] if content.span]
    if not observed:
        return DayCoverage(day, covers, [], simulated)
    needed = Span(max(span.first, min(observed).first), min(span.last, max(part.last for part in observed)))
    wanted = {"precise orbits": by_role["orbit"], "clock file": by_role["clock"]}
    missing = [name for name, found in wanted.items() if uncovered_share(needed, found) > 0]
    if not any(content.satellites for content in by_role["antenna"]):
        missing.append("antenna model")
    return DayCoverage(day, covers, missing, simulated)


def _cover(span: Span, role: str, contents: list[Content]) -> Cover:
    about = ", ".join(sorted({content.marker for content in contents} - {""}))
    if role == "orbit" and contents:
        about = min((product_tier([content]) for content in contents), key=TIERS.index)
    files = sorted({content.file_id for content in contents})
    return Cover(role, round(1 - uncovered_share(span, contents), 2), files, about)
