"""RAC differences, overlaps, residual statistics and verdicts."""

__all__: list[str] = []
