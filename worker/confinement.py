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

    The supervisor ends a job whose time is up. A compiled kernel that never returns would not notice, so an alarm,
    whose default action ends the process, stands behind it.
    """
    earlier = resource.getrlimit(resource.RLIMIT_DATA)
    caps = [_data_bytes() + settings.MAX_JOB_BYTES, *(cap for cap in earlier if cap != resource.RLIM_INFINITY)]
    resource.setrlimit(resource.RLIMIT_DATA, (min(caps), earlier[1]))
    signal.setitimer(signal.ITIMER_REAL, settings.MAX_JOB_SECONDS + settings.SILENCE_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        resource.setrlimit(resource.RLIMIT_DATA, earlier)


def _data_bytes() -> int:
    """What the process has reserved already, which is not this job's."""
    pages = Path("/proc/self/statm")
    return int(pages.read_text().split()[5]) * resource.getpagesize() if pages.exists() else 0
