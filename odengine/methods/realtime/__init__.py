"""The real-time navigator, and the replay that feeds it."""

__all__: list[str] = []
