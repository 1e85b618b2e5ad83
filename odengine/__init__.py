"""Precise orbit determination from GNSS data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from odengine.errors import InputError
from odengine.version import VERSION as __version__

if TYPE_CHECKING:
    from odengine.api import antenna_map, compare, inspect, run, simulate
    from odengine.formats.inputs import NamedFile
    from odengine.methods.realtime.stream import Navigator

__all__ = [
    "InputError",
    "NamedFile",
    "Navigator",
    "__version__",
    "antenna_map",
    "compare",
    "inspect",
    "run",
    "simulate",
]

# Loaded on first use: the command must limit BLAS's threads before anything imports numpy.
_HOMES = {
    "NamedFile": "odengine.formats.inputs",
    "Navigator": "odengine.methods.realtime.stream",
    "antenna_map": "odengine.api",
    "compare": "odengine.api",
    "inspect": "odengine.api",
    "run": "odengine.api",
    "simulate": "odengine.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'odengine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
