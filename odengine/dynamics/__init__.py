"""Forces, integration and variational equations."""

__all__: list[str] = []
