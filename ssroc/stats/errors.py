"""The one exception that bad input raises."""

OUT_OF_MEMORY = (
    "The computer ran out of memory. Close other programs, ask for fewer replicates, or give the cohort as "
    "score,count rows."
)


class InputError(ValueError):
    """The data or a setting cannot be used. The message says what to do about it."""
