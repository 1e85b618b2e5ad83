"""The methods: each a function `(inputs, settings, progress) -> Solution`."""

__all__: list[str] = []
