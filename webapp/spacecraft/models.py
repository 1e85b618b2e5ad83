"""A spacecraft's profile, and how observations find theirs."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db import models
from django.urls import reverse

from odengine.methods.catalog import Method
from webapp.accounts.models import Team, TeamQuerySet, TeamRecord
from webapp.library.models import File, contents_in

__all__ = ["Spacecraft", "marker_key", "sole_marker"]


def marker_key(marker: str) -> str:
    """Receivers write one name as GRACE A, GRACE-A or grace_a."""
    return "".join(filter(str.isalnum, marker)).casefold()


def sole_marker(files: Iterable[File]) -> str:
    """The marker name of the observations, or nothing if they are of several receivers."""
    markers = [content.marker for content in contents_in(files) if content.role == "observation"]
    return markers[0][:100] if len(set(map(marker_key, markers))) == 1 else ""


class SpacecraftQuerySet(TeamQuerySet["Spacecraft"]):
    def matching(self, marker: str) -> "Spacecraft | None":
        return next((profile for profile in self if profile.answers_to(marker)), None) if marker else None


class Spacecraft(TeamRecord):
    name = models.CharField(max_length=100)
    markers = models.JSONField(default=list)  # the marker names of its observation files, beside its own name
    properties = models.JSONField(default=dict)  # settings such as mass, for every method that knows them
    preferred = models.JSONField(default=dict)  # by method: further settings, and "preset"

    objects = SpacecraftQuerySet.as_manager()

    class Meta:
        ordering = ("name",)
        constraints = (models.UniqueConstraint(fields=["team", "name"], name="one_spacecraft_for_team_and_name"),)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("profile", args=[self.pk])

    @classmethod
    def named(cls, team: Team, name: str) -> "Spacecraft":
        """Its profile or, for a marker that has none, an unsaved one."""
        spacecraft = cls.objects.of(team).filter(name=name).first() or cls(name=name)
        spacecraft.team = team  # which spares a query
        return spacecraft

    def answers_to(self, marker: str) -> bool:
        return marker_key(marker) in {marker_key(known) for known in (self.name, *self.markers)}

    def observations(self) -> models.QuerySet[File]:
        """The library's files that hold its observations."""
        files = File.objects.filter(team_id=self.team_id).exclude(marker="")
        markers = files.order_by().values_list("marker", flat=True).distinct()
        return files.filter(marker__in=[marker for marker in markers if self.answers_to(marker)])

    def beneath(self, method: Method, choices: Mapping[str, Any]) -> dict[str, Any]:
        """The choices on top of the profile's. Choosing another preset sets the preferred settings aside."""
        properties = {name: value for name, value in self.properties.items() if name in method.settings.model_fields}
        preferred = self.preferred.get(method.name, {})
        if choices.get("preset", preferred.get("preset")) != preferred.get("preset"):
            preferred = {}
        return {**properties, **preferred, **choices}
