"""What the methods that model a whole arc at once have in common."""

__all__: list[str] = []
