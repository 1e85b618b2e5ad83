"""The operator's table of mirrors. Addresses are made from it and from dates, never from what a web user typed."""

import tomllib
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from odengine.errors import InputError
from webapp.library.contents import contents_of
from webapp.library.matching import product_tier
from webapp.library.spans import GPS_START

__all__ = ["Mirrors", "Source", "expand", "load_mirrors"]

LONG_NAMES_SINCE_WEEK = 2238


def _week_and_day(day: date) -> tuple[int, int]:
    return divmod((day - GPS_START).days, 7)


def expand(template: str, day: date, model: str = "") -> str:
    (week, weekday), (next_week, next_weekday) = _week_and_day(day), _week_and_day(day + timedelta(days=1))
    return template.format(
        yyyy=f"{day:%Y}",
        yy=f"{day:%y}",
        ddd=f"{day:%j}",
        week=f"{week:04}",
        d=weekday,
        next_week=f"{next_week:04}",
        next_d=next_weekday,
        sunday=f"{day - timedelta(days=weekday):%Y%j}",
        model=model,
    )


def _expandable(template: str) -> str:
    try:
        expand(template, GPS_START)
    except (LookupError, AttributeError) as error:
        raise ValueError(f"{template} has the unknown placeholder {error}") from None
    return template


def _on_the_web(template: str) -> str:
    parts = urlsplit(template)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.username or parts.port == 0:
        raise ValueError("an address must look like https://HOST/PATH, with no login")
    return template


Template = Annotated[str, AfterValidator(_expandable)]
Address = Annotated[Template, AfterValidator(_on_the_web)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Names(_Table):
    orbit: Template
    clock: Template | None = None
    earth_orientation: Template | None = None


class Source(_Table):
    """One centre's products of one tier."""

    tier: Literal["final", "rapid", "ultra-rapid"]
    systems: str = Field("G", pattern="^[A-Z]+$")
    mirrors: list[Address] = Field(min_length=1)  # folders
    long: Names
    short: Names | None = None  # before week 2238; without them the long names serve there too

    @model_validator(mode="after")
    def _named_for_its_tier(self) -> Self:
        """The library tells tiers by name, and would never upgrade a rapid product that it took for final."""
        for names in filter(None, (self.long, self.short)):
            for template in filter(None, (names.orbit, names.clock)):
                name = expand(template, GPS_START).rpartition("/")[2]
                if (taken := product_tier(contents_of(0, name, {"kind": "orbit"}))) != self.tier:
                    raise ValueError(f"{template} is the name of a {taken} product, not of a {self.tier} one")
        return self

    def addresses(self, kind: str, day: date) -> list[str]:
        """Where a day's file may be, in the order to try. None if the source has no such files."""
        early = _week_and_day(day)[0] < LONG_NAMES_SINCE_WEEK
        name = getattr(self.short if self.short and early else self.long, kind)
        folders = self.mirrors if name else []
        return list(dict.fromkeys(expand(f"{folder.rstrip('/')}/{name}", day) for folder in folders))


class Mirrors(_Table):
    products: list[Source] = []
    navigation: list[Address] = []
    antenna: list[Address] = []
    space_weather: list[Address] = []


def load_mirrors(path: Path) -> Mirrors:
    try:
        return Mirrors(**tomllib.loads(path.read_text("utf-8-sig")))
    except OSError as error:
        cause = str(error.strerror)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        cause = "; ".join(faults).replace("Value error, ", "")
    except ValueError as error:
        cause = f"it is not TOML: {error}"
    raise InputError(f"PODIUM_MIRRORS, {path}: {cause}")
