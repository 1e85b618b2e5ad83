"""Kinematic precise point positioning (Ge, Meng and Li)."""

__all__: list[str] = []
