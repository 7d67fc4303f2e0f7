"""Surrogates: cheap, fallible stand-ins for the label, such as a language model's verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, Integers

NOT_READ = -1


@dataclass(frozen=True, eq=False)
class Surrogate:
    """One column's distinct values, which are its levels."""

    name: str
    terms: Floats
    """What each level, a row, puts into the regression."""
    categories: tuple[str, ...] = ()
    """As written, commonest first. Empty for a number."""
    numbers: Floats | None = None
    """Rising. None for categories."""

    def __len__(self) -> int:
        return len(self.terms)


@dataclass(frozen=True, eq=False)
class Surrogates:
    """Some patients' values."""

    columns: tuple[Surrogate, ...]
    levels: Integers
    """A row for each column, and in it each patient's level or NOT_READ."""

    def __getitem__(self, patients: Integers | Booleans | slice) -> "Surrogates":
        return replace(self, levels=self.levels[:, patients])

    def only(self, columns: Sequence[int]) -> "Surrogates":
        return Surrogates(tuple(self.columns[index] for index in columns), self.levels[list(columns)])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def is_read(self) -> Booleans:
        """A patient counts as read only with a value in every column."""
        return np.asarray((self.levels != NOT_READ).all(axis=0))

    @property
    def terms(self) -> Floats:
        """A row for each patient; zeros if not read."""
        parts = [column.terms[levels] for column, levels in zip(self.columns, self.levels, strict=True)]
        return np.asarray(np.hstack(parts) * self.is_read[:, None])


@dataclass(frozen=True, eq=False)
class Unreviewed:
    """The unreviewed patients' surrogates, beside their scores. They are in no order."""

    scores: Floats
    surrogates: Surrogates
    counts: Integers | None = None

    def __getitem__(self, rows: Integers | Booleans) -> "Unreviewed":
        counts = None if self.counts is None else self.counts[rows]
        return Unreviewed(self.scores[rows], self.surrogates[rows], counts)

    def only(self, columns: Sequence[int]) -> "Unreviewed":
        return replace(self, surrogates=self.surrogates.only(columns))

    @property
    def size(self) -> int:
        return len(self.scores) if self.counts is None else int(self.counts.sum())

    @property
    def patients(self) -> Floats:
        """How many each row stands for."""
        return np.ones(len(self.scores)) if self.counts is None else self.counts.astype(float)

    @property
    def read_count(self) -> int:
        is_read = self.surrogates.is_read
        return int(np.count_nonzero(is_read) if self.counts is None else self.counts[is_read].sum())

    @property
    def read_share(self) -> float:
        return self.read_count / max(self.size, 1)

    @cached_property
    def read(self) -> "Unreviewed":
        is_read = self.surrogates.is_read
        return self if is_read.all() else self[is_read]
