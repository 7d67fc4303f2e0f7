"""How much narrower or wider one analysis made the intervals than another did."""

from collections.abc import Iterable, Mapping

from ssroc.present.text_table import DASH
from ssroc.present.wording import spoken
from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.numerals import listed

_NOTICEABLE = 0.025  # of an interval's width


def changes(
    now: Mapping[str, Estimate], before: Mapping[str, Estimate], keys: Iterable[str]
) -> dict[str, float]:
    """In each interval's width, as a share. One that is fixed or unknown has none."""
    widths = {key: [found[key].upper - found[key].lower for found in (now, before)] for key in keys}
    return {key: new / old - 1 for key, (new, old) in widths.items() if new > 0 and old > 0}


def change_text(change: float | None) -> str:
    if change is None:
        return DASH
    return (
        "as wide"
        if abs(change) < _NOTICEABLE
        else f"{abs(change):.0%} {'wider' if change > 0 else 'narrower'}"
    )


def gain_sentence(subject: str, found: Mapping[str, float]) -> str:
    """It speaks of every interval, so that none is picked for its result."""
    parts = []
    for verb, sign in (("narrowed", -1), ("widened", 1)):
        if own := {key: abs(change) for key, change in found.items() if sign * change >= _NOTICEABLE}:
            sizes = " to ".join(dict.fromkeys(f"{pick(own.values()):.0%}" for pick in (min, max)))
            lone = f"the interval of {spoken(next(iter(own)))}"
            several = f"all {len(own)}" if len(own) == len(found) else f"{len(own)} of the {len(found)}"
            which = lone if len(own) == 1 else f"{several} intervals"
            parts.append(f"{verb} {which} by {sizes}")
    if not parts:
        return f"{subject} left the intervals about as wide." if found else ""
    return f"{subject} {listed(parts)}."
