"""Precise orbit determination from GNSS data."""

__all__: list[str] = []
