"""The caps on one job that the operating system enforces."""

import resource
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

__all__ = ["confined"]


@contextmanager
def confined() -> Iterator[None]:
    """Past the memory limit an allocation raises MemoryError, before the machine suffers.

    The heartbeat keeps the time limit. But a compiled kernel that never returns would hold that thread too, so an
    alarm, whose default action ends the process, stands behind it.
    """
    earlier = resource.getrlimit(resource.RLIMIT_DATA)
    caps = [_data_bytes() + settings.MAX_JOB_BYTES, *(cap for cap in earlier if cap != resource.RLIM_INFINITY)]
    resource.setrlimit(resource.RLIMIT_DATA, (min(caps), earlier[1]))
    signal.setitimer(signal.ITIMER_REAL, settings.MAX_JOB_SECONDS + 2 * settings.GRACE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        resource.setrlimit(resource.RLIMIT_DATA, earlier)


def _data_bytes() -> int:
    """What the process has reserved already, which is not this job's."""
    pages = Path("/proc/self/statm")
    return int(pages.read_text().split()[5]) * resource.getpagesize() if pages.exists() else 0
