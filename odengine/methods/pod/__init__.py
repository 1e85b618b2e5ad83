"""Reduced-dynamic orbit determination by batch least squares."""

__all__: list[str] = []
