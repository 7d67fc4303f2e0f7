"""The one exception that bad input raises."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message says what to do about it."""
