"""The result files and the page of the method `maneuver`, which solves any number of satellites."""

__all__: list[str] = []
