"""Scenarios written as ordinary RINEX, SP3 and clock files."""

__all__: list[str] = []
