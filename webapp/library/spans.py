"""Spans of GPS time.

They are held as datetimes labelled UTC, which the database needs and never shifts. No leap second is applied.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

GPS_START = date(1980, 1, 6)


def parse_time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None


@dataclass(frozen=True, order=True)
class Span:
    first: datetime
    last: datetime

    def __str__(self) -> str:
        end = f"{self.last:%H:%M}" if self.first.date() == self.last.date() else f"{self.last:%Y-%m-%d %H:%M}"
        return f"{self.first:%Y-%m-%d %H:%M} to {end}"

    @property
    def length(self) -> timedelta:
        return self.last - self.first

    @property
    def middle(self) -> datetime:
        return self.first + self.length / 2

    def widened(self, margin: timedelta) -> "Span":
        return Span(self.first - margin, self.last + margin)

    def overlaps(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last

    def gaps(self, others: Iterable["Span"]) -> list["Span"]:
        """The parts of this span that none of the others covers."""
        found, reached = [], self.first
        for other in sorted(other for other in others if self.overlaps(other)):
            if other.first > reached:
                found.append(Span(reached, other.first))
            reached = max(reached, other.last)
        return [*found, Span(reached, self.last)] if reached < self.last else found

    def uncovered(self, others: Iterable["Span"]) -> timedelta:
        return sum((gap.length for gap in self.gaps(others)), timedelta())


def day_span(day: date) -> Span:
    return Span(datetime.combine(day, time.min, UTC), datetime.combine(day, time.max, UTC))


def envelope(spans: Iterable[Span | None]) -> Span | None:
    known = [span for span in spans if span]
    return Span(min(span.first for span in known), max(span.last for span in known)) if known else None
