"""Figures and result files, for the web pages and the command alike."""

__all__: list[str] = []
