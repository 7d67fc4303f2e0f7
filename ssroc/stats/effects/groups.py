"""The two groups of an effect, with any weights and person-time, and the checks on them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.inputs import as_numbers, require_same_length
from ssroc.stats.effects.measures import Role
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import counted, listed, score_text
from ssroc.vocabulary import MISSING, NO, YES, usual_spellings, value_key

_MOST_NAMED = 6  # values in a message


class BlankGroupError(InputError):
    """Some patients are in neither group, and the user may choose to leave them out."""


class ManyValuesError(InputError):
    """The column has more than two values, and the user may give a condition that makes it two."""

    @property
    def problem(self) -> str:
        """Without the advice, which is for the terminal and for Python."""
        return str(self.args[0])

    def __str__(self) -> str:
        return " ".join(self.args)


class NeedsTotalsError(InputError):
    """Each group's size, and how many of it are flagged, would let the effect be estimated."""


class TotalsError(InputError):
    """Those totals cannot be used, and the user may do without them."""


@dataclass(frozen=True, eq=False)
class TwoGroups:
    """The two-valued column, and what else a study knows of each patient. Arrays have the charts first.

    They hold the charts alone if no one else has the column.
    """

    role: Role
    column: str
    names: tuple[str, str]
    """Of the unexposed and the exposed; or of those without the outcome, and with it."""
    members: Integers
    """0 or 1, or -1 for a patient who is left out."""
    weights: Floats | None = None
    person_time: Floats | None = None
    warnings: tuple[Notice, ...] = ()
    """About how the column was read."""

    @property
    def labels(self) -> list[str]:
        """The names with their column, such as "sex = male" or "stage > 2"."""
        signs = ("< ", "> ", "≤ ", "≥ ", "≠ ")
        return [f"{self.column} {'' if name.startswith(signs) else '= '}{name}" for name in self.names]


def role_of(exposure: object, outcome: object) -> Role:
    if (exposure is None) == (outcome is None):
        raise InputError(
            "Name one two-valued column: the exposure if the phenotype is the outcome, or the outcome if the "
            "phenotype is the exposure."
        )
    return "exposure" if outcome is None else "outcome"


def two_groups(
    size: int, exposure: ArrayLike | None, outcome: ArrayLike | None, *, drop_blank: bool = False
) -> TwoGroups:
    """From a value for each of `size` patients."""
    role = role_of(exposure, outcome)
    given = exposure if role == "exposure" else outcome
    values = given if isinstance(given, pd.Series | np.ndarray) else np.asarray(given, dtype=object)
    if values.ndim != 1:
        raise InputError(f"The {role} must be one column, with a value for each patient.")
    require_same_length(f"values of the {role}", values, size, "patients")
    codes, distinct = pd.factorize(values)
    name = getattr(given, "name", None)
    texts = [score_text(one, 15) if isinstance(one, float) else str(one) for one in distinct.tolist()]
    return of_codes(role, name if isinstance(name, str) else role, codes, texts, drop_blank=drop_blank)


def of_codes(
    role: Role, column: str, codes: Integers, texts: Sequence[str], *, drop_blank: bool
) -> TwoGroups:
    """`codes` are each patient's position among `texts`, or -1. Spellings of one value are merged.

    The second group is the yes or the 1, and otherwise the value that sorts last.
    """
    usual = spellings(texts, np.bincount(codes + 1, minlength=len(texts) + 1)[1:])
    names = in_order(usual.values())
    if len(names) > 2:
        shown = f": {listed([f'“{name}”' for name in names])}" if len(names) <= _MOST_NAMED else ""
        raise ManyValuesError(
            f"The {role} must have two values, and “{column}” has {len(names):,}{shown}.",
            "Say which patients count, with a condition such as “site=a|b” or “age>=65”.",
        )
    if len(names) < 2:
        held = f"only “{names[0]}”" if names else "none"
        has_blanks = names and ((codes < 0).any() or any(map(is_blank, texts)))
        advice = (
            "If its blanks mean no, fill them in with a 0 or a no."
            if has_blanks
            else "Choose another column."
        )
        raise InputError(f"The {role} must have two values, and “{column}” has {held}. {advice}")
    places = [names.index(usual[text.strip()]) if text.strip() in usual else -1 for text in texts]
    return checked(
        TwoGroups(role, column, (names[0], names[1]), np.array([*places, -1])[codes]), drop_blank=drop_blank
    )


def spellings(texts: Sequence[str], uses: Integers) -> dict[str, str]:
    """Map each text that some patient has, and that is not a blank, to its commonest spelling."""
    held: Counter[str] = Counter()
    for text, count in zip(texts, uses.tolist(), strict=True):
        if count and not is_blank(text):
            held[text.strip()] += count
    return usual_spellings(held)


def is_blank(text: str) -> bool:
    return value_key(text) in MISSING


def checked(groups: TwoGroups, *, drop_blank: bool) -> TwoGroups:
    if not drop_blank and (blank := int(np.count_nonzero(groups.members < 0))):
        raise BlankGroupError(
            f"The {groups.role} “{groups.column}” is blank for {counted(blank, 'patient')}. Fill that in, or "
            "choose to leave them out."
        )
    return groups


def as_amounts(name: str, values: ArrayLike | None, groups: TwoGroups) -> Floats | None:
    """Check weights or person-time. A patient who is left out needs none."""
    if values is None:
        return None
    amounts = as_numbers(f"values of the {name}", values)
    require_same_length(f"values of the {name}", amounts, len(groups.members), "patients")
    amounts = np.where(groups.members < 0, 0, amounts)
    if wrong := int(np.count_nonzero(~(np.isfinite(amounts) & (amounts >= 0)))):
        raise InputError(
            f"The {name} is blank or negative for {counted(wrong, 'patient')}. Give everyone a number of 0 "
            f"or more."
        )
    for group, total in zip(groups.names, np.bincount(groups.members + 1, amounts, 3)[1:], strict=True):
        if not total:
            raise InputError(f"The {name} is 0 for everyone in the group “{group}”. Choose another column.")
    return amounts


def in_order(names: Iterable[str]) -> list[str]:
    """Numbers rise, a no comes before a yes, and other words are alphabetical."""
    return sorted(set(names), key=_order)


def _order(name: str) -> tuple[int, float, str]:
    key = value_key(name)
    try:
        return 0, float(key), key
    except ValueError:
        is_no = key in NO - {"f"} or key.startswith(("no ", "non", "not ", "un", "never", "placebo"))
        return (key in YES) - is_no, 0, key
