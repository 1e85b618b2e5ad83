"""Ephemerides, antennas, attitude, signals and the one observation model."""

__all__: list[str] = []
