"""The one error that a user can mend."""


class InputError(ValueError):
    """An input file or a setting is at fault. The message says what, where, and what to do."""
