"""Time scales, Earth orientation, frames, Sun and Moon, tides."""

__all__: list[str] = []
