"""Which of very many events a table lists."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from odengine.methods.solution import Event
from odengine.quality.interruptions import Interruption

Listed = TypeVar("Listed", Event, Interruption)

_MOST = 200


def rarest(events: Sequence[Listed]) -> list[Listed]:
    """In their order. Rare kinds are chosen first, so that a flood of outliers cannot push a restart off the list."""
    kinds = Counter(event.kind for event in events)
    return [events[k] for k in sorted(sorted(range(len(events)), key=lambda k: kinds[events[k].kind])[:_MOST])]
