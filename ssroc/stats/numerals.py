"""Numbers as they are printed, in messages and everywhere else."""

import math
from collections.abc import Sequence

import numpy as np


def percent(fraction: float, digits: int = 1) -> str:
    """Never rounded to 0% or 100% unless it is exactly that."""
    step = 10.0**-digits
    if 1e-9 < fraction < step / 200:
        return f"<{step:.{digits}f}%"
    if 1e-9 < 1 - fraction < step / 200:
        return f">{100 - step:.{digits}f}%"
    return f"{100 * fraction:.{digits}f}%"


def exact_percent(fraction: float) -> str:
    """For a setting, which has as many digits as the user gave it."""
    return f"{100 * fraction:.10g}%"


def score_text(score: float, digits: int = 4) -> str:
    """At least `digits` significant digits, and never fewer than the whole part."""
    if score == 0 or not 1e-5 <= abs(score) < 1e15:
        return f"{score:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(score))))
    return np.format_float_positional(score, precision=decimals, trim="-")


def listed(items: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
