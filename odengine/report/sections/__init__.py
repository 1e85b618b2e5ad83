"""The sections of a run's page, each a function of the result. `odengine.report.page` lists them."""

__all__: list[str] = []
