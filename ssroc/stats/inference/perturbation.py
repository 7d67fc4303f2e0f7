"""The random numbers behind every replicate. Both methods get the same ones.

Replicates are worked through in blocks, and only their few statistics are kept. A block draws its own rows
of each random stream, so the size of the blocks changes no result.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from ssroc.stats.arrays import Floats, Integers, block_slices
from ssroc.stats.published import perturbation_weights

T = TypeVar("T")

_NUMBERS_KEPT = 2**19  # so few are cheaper to keep than to draw again


def _generator(seed: int | list[int], skip: int = 0) -> np.random.Generator:
    """As it would be after `skip` double-precision draws."""
    return np.random.Generator(np.random.PCG64(seed).advance(skip))


def _weight_rows(seed: int | list[int], rows: slice, shape: tuple[int, int]) -> Floats:
    """Some rows of a table of weights, without drawing the others."""

    def uniform(first_row: int) -> np.ndarray:
        skip, odd = divmod(first_row * shape[1], 2)  # a single-precision draw takes half a step
        count = (rows.stop - rows.start) * shape[1]
        draws = _generator(seed, skip).random(odd + count, dtype=np.float32)
        return np.reshape(draws[odd:], (-1, shape[1]))

    return perturbation_weights(uniform(rows.start), uniform(shape[0] + rows.start))


def _known(value: T, _: "Block") -> T:
    return value


@dataclass(frozen=True, eq=False)
class Perturbation:
    charts: int
    prior_weights: Floats
    prior_labels: Floats
    """Of the pseudo-observation on each side of a cut-off."""
    normal: Floats
    weight_seed: int
    seed: int
    """For all further random numbers."""
    order: Integers | None = None
    """Whose weights each chart takes, where another score has sorted the same patients differently."""

    @classmethod
    def draw(cls, charts: int, replicates: int, seed: int) -> "Perturbation":
        rng = _generator(seed, skip=replicates * charts)  # past the weights
        weights, normal = rng.exponential(size=(2, replicates, 1)), rng.standard_normal((replicates, 1))
        # A Beta(1/2, 1/2) label splits an exponential weight into a Gamma(1/2) case and control.
        labels = np.sin(np.pi / 2 * rng.random((2, replicates, 1))) ** 2
        return cls(charts, weights, labels, normal, seed, seed)

    @property
    def replicates(self) -> int:
        return len(self.normal)

    def blocks(self, cells: int = 0) -> Iterator["Block"]:
        """Each small enough to hold a number for every chart, or every cell, in each of its replicates."""
        slices = block_slices(self.replicates, max(self.charts, cells))
        if len(slices) == 1 and self.replicates * self.charts <= _NUMBERS_KEPT:
            return iter([self._only_block])
        return (Block(self, rows) for rows in slices)

    @cached_property
    def _only_block(self) -> "Block":
        return Block(self, slice(0, self.replicates))

    def kept(self, draw: Callable[["Block"], T], cells: int) -> Callable[["Block"], T]:
        """`draw`, worked out now if it is small, since every table and curve reads it again."""
        whole, *others = self.blocks(cells)
        return draw if others or self.replicates * cells > _NUMBERS_KEPT else partial(_known, draw(whole))

    def seed_for(self, purpose: str) -> list[int]:
        """Of further random numbers, independent of the above and of any other purpose's."""
        return [self.seed, *purpose.encode()]


@dataclass(frozen=True, eq=False)
class Block:
    """Some consecutive replicates. Arrays hold one row for each."""

    perturbation: Perturbation
    rows: slice
    within: "Block | None" = None
    """A block that ends with these rows."""

    @cached_property
    def weights(self) -> Floats:
        """One column a chart."""
        whole = self.perturbation
        if self.within:
            return self.within.weights[self.rows.start - self.within.rows.start :]
        weights = _weight_rows(whole.weight_seed, self.rows, (whole.replicates, whole.charts))
        return weights if whole.order is None else weights[:, whole.order]

    @cached_property
    def exponentials(self) -> Floats:
        """The weights, each moved to the same quantile of Exp(1). Sums of these give exact Beta draws."""
        return np.asarray(-np.log(1 - self._quantiles()), dtype=float)

    @cached_property
    def normals(self) -> Floats:
        """Likewise, of the standard normal."""
        return np.asarray(ndtri(self._quantiles()), dtype=float)

    def _quantiles(self) -> np.ndarray:
        root = np.sqrt(self.weights / 4, dtype=np.float32)
        below: np.ndarray = (np.arcsin(root) + root * np.sqrt(1 - root**2)) * np.float32(2 / np.pi)
        return below.clip(1e-7, 1 - 1e-7)

    def skipping(self, first: int) -> "Block":
        return Block(self.perturbation, slice(self.rows.start + first, self.rows.stop), self)

    def uniform(self, purpose: str, columns: int) -> Floats:
        rng = _generator(self.perturbation.seed_for(purpose), self.rows.start * columns)
        return rng.random((self.rows.stop - self.rows.start, columns))

    def recount(self, patients: Floats, purpose: str = "recount") -> Floats:
        """Each cell's patients as another cohort of this size might have them: same mean and variance."""
        whole = self.perturbation
        noise = _weight_rows(whole.seed_for(purpose), self.rows, (whole.replicates, len(patients))) - 1
        return np.asarray(patients + np.sqrt(patients) * noise)
