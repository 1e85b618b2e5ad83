"""The files of the job form: those that are ticked, and those on offer."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Q

from webapp.accounts.models import Team
from webapp.library.contents import ROLE_TITLES, Content
from webapp.library.matching import NEIGHBOURHOOD, observed_span, propose, shortcomings
from webapp.library.models import File, FileQuerySet

OFFERED = 100
"""How many files a list offers beside the ticked ones. The library's page starts a job from any other."""


def _contents(files: Collection[File]) -> list[Content]:
    return [content for file in files for content in file.contents]


def _in_order(files: Collection[File]) -> list[File]:
    order = {role: position for position, role in enumerate(ROLE_TITLES)}
    return sorted(files, key=lambda file: (order.get(file.role, len(order)), file.role, str(file.first), file.name))


def fullest_versions(observations: Collection[File]) -> list[File]:
    """Of several versions of one receiver's day, only the most complete."""
    versions = defaultdict(list)
    for file in observations:
        versions[file.marker, file.first, file.simulated].append(file)
    return [max(files, key=lambda file: sum(part.epochs for part in file.contents)) for files in versions.values()]


@dataclass
class Selection:
    team: Team
    files: list[File]
    reference: File | None = None

    @classmethod
    def proposed(cls, team: Team, observations: list[File] | None = None) -> "Selection":
        """The given observations, or else the latest upload, with the products that match."""
        if observations is None:
            observations = cls(team, [])._latest_observations()
        bare = cls(team, observations)
        proposal = propose(_contents(observations), _contents(bare._nearby))
        files = {file.pk: file for file in (*bare._nearby, *observations)}
        products = _in_order([files[number] for number in proposal.products])
        return cls(team, [*observations, *products], files[proposal.reference] if proposal.reference else None)

    @property
    def _library(self) -> FileQuerySet:
        return File.objects.of(self.team)

    def _latest_observations(self) -> list[File]:
        return fullest_versions(self.observations)[:1]

    @cached_property
    def _nearby(self) -> list[File]:
        """What could serve the ticked observations. Other observations' archives stay out, lest they be processed."""
        span = observed_span(_contents(self.files))
        if span is None:
            return []
        simulated = any(file.simulated for file in self.files if file.has_observations)
        files = self._library.near(span.widened(NEIGHBOURHOOD)).filter(simulated=simulated).exclude(role="observation")
        return [file for file in files if not file.has_observations]

    @cached_property
    def observations(self) -> list[File]:
        recent = self._library.filter(role__in=("observation", "archive")).order_by("simulated", "-id")[:OFFERED]
        return [file for file in dict.fromkeys([*recent, *self.files]) if file.has_observations]

    @cached_property
    def products(self) -> list[File]:
        files = {*self.files, *self._nearby}
        return _in_order([file for file in files if not file.has_observations and self._is_product(file)])

    def _is_product(self, file: File) -> bool:
        return file.role != "reference" or file in self.files

    @cached_property
    def others(self) -> list[File]:
        """Files of other days, for the user who knows better."""
        recent = self._library.exclude(role="observation")[:OFFERED]
        return _in_order([file for file in recent if file not in self.products and not file.has_observations])

    @cached_property
    def references(self) -> list[File]:
        recent = self._library.filter(Q(role="reference") | Q(role="archive"))[:OFFERED]
        files = [file for file in (*self._nearby, *recent) if file.holds("reference")]
        return list(dict.fromkeys([*files, *filter(None, [self.reference])]))

    @cached_property
    def notes(self) -> list[str]:
        reference = self.reference.contents if self.reference else []
        return shortcomings(_contents(self.files), [content for content in reference if content.role == "reference"])
