"""The best files that the library has for one spacecraft and day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from webapp.jobs.models import Job
from webapp.jobs.needs import with_antenna
from webapp.jobs.selection import Selection, fullest_versions
from webapp.library.contents import Content
from webapp.library.matching import TIERS, observed_span, product_tier, uncovered_share
from webapp.library.models import File, contents_in
from webapp.library.spans import Span, day_span
from webapp.schedules.models import Schedule

__all__ = ["DayFiles", "covers", "select"]


def covers(span: Span, contents: Iterable[Content]) -> bool:
    return uncovered_share(span, contents) == 0


@dataclass
class DayFiles:
    span: Span
    files: list[File]  # the observations first
    reference: File | None

    @cached_property
    def contents(self) -> list[Content]:
        return contents_in(self.files)

    def of_role(self, role: str) -> list[Content]:
        return [content for content in self.contents if content.role == role]

    @property
    def simulated(self) -> bool:
        return self.files[0].simulated

    @property
    def tier(self) -> str:
        """Nothing unless GNSS orbits and clocks cover the observations."""
        orbits = self.of_role("orbit")
        clocks = self.of_role("clock") + [orbit for orbit in orbits if orbit.has_clocks]
        needed = (orbits, clocks) if orbits else (self.of_role("navigation"),)
        return product_tier(self.contents) if all(covers(self.span, contents) for contents in needed) else ""

    def lack(self, least_tier: str) -> str:
        """What the day has to wait for, if anything."""
        if not self.tier or TIERS.index(self.tier) > TIERS.index(least_tier):
            wanted = {"broadcast": "GNSS orbits and clocks", "final": "final products"}
            return wanted.get(least_tier, f"{least_tier} or better products")
        transmitters = any(content.satellites for content in self.of_role("antenna"))
        return "an antenna model" if self.of_role("orbit") and not transmitters else ""


def select(schedule: Schedule, day: date) -> DayFiles | None:
    """None without observations. A file belongs to the day that holds its middle."""
    whole = day_span(day)
    touching = schedule.spacecraft.observations().filter(first__lte=whole.last, last__gte=whole.first).order_by("-id")
    found = [file for file in touching if (own := observed_span(file.contents)) and own.middle.date() == day]
    real = [file for file in found if not file.simulated]
    observations = sorted(fullest_versions(real or found), key=lambda file: (file.first, file.pk))
    if not observations:
        return None
    proposal = Selection.proposed(schedule.team, observations, schedule.method)
    files = list(with_antenna(schedule.team, proposal.files, schedule.choices()))
    span = observed_span(contents_in(observations))
    assert span and not isinstance(proposal.reference, Job)
    return DayFiles(span, _with_settled_space_weather(files, span), proposal.reference)


def _with_settled_space_weather(files: list[File], span: Span) -> list[File]:
    """The table is issued anew each day. The first to arrive after the observations stays, or no day would rest."""
    others = [file for file in files if file.role != "space_weather"]
    if others == files:
        return files
    tables = File.objects.of(files[0].team).near(span).filter(role="space_weather", created__gt=span.last)
    settled = next((table for table in tables.order_by("id").iterator(10) if covers(span, table.contents)), None)
    return [*others, settled] if settled else files
