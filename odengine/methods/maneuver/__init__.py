"""Burns of satellites and the orbit through them, after Qiao and Chen (Advances in Space Research 64, 2019)."""

__all__: list[str] = []
