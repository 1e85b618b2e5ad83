"""Filter and least-squares machinery that knows nothing of GNSS."""

__all__: list[str] = []
