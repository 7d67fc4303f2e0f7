"""The one scale on which every candidate for every role is weighed.

A candidate's weight is the sum of the points of the clues that hold for it, and "none of them" weighs 0. The
heaviest is taken if it leads by `CLEAR`. Otherwise the user is asked, and offered those that are close.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias, TypeVar

from ssroc.io.dataset.choices import NO_COLUMN

CLEAR = 3
OWN_NAME, NAME_WORD = 12, 5  # as in "score", and in "nlp_score"

Candidate = TypeVar("Candidate")


class Weight(NamedTuple):
    name: int = 0
    content: int = 0

    @property
    def total(self) -> int:
        return self.name + self.content


Weights: TypeAlias = dict[str, Weight]


def points(*clues: tuple[int, object]) -> int:
    """Each clue is its points, and whether it holds."""
    return sum(worth for worth, holds in clues if holds)


def contenders(weights: Mapping[str, Weight]) -> list[str]:
    """The heaviest first, which may be NO_COLUMN. One alone is beyond doubt."""
    return close_to_best({**weights, NO_COLUMN: weights.get(NO_COLUMN, Weight())})


def close_to_best(weights: Mapping[Candidate, Weight]) -> list[Candidate]:
    """One that is better named than the best is among them: only the user may overrule a name."""
    ranked = sorted(weights, key=lambda one: -weights[one].total)
    best = weights[ranked[0]]
    return [one for one in ranked if best.total - weights[one].total < CLEAR or weights[one].name > best.name]
