"""The random numbers behind every replicate. Both methods get the same ones.

Replicates are worked through in blocks, and only their few statistics are kept. A block draws its own rows
of each random stream, so the size of the blocks changes no result.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssroc.stats.arrays import Floats, Integers, block_slices
from ssroc.stats.published import perturbation_weights

_WEIGHTS_KEPT = 2**19  # so few are cheaper to keep than to draw again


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


@dataclass(frozen=True, eq=False)
class Perturbation:
    charts: int
    pseudo_charts: Floats
    """Their weights, then their labels; in each, the lower chart's column and the upper one's."""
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
        return cls(charts, np.array([weights, labels]), normal, seed, seed)

    @property
    def replicates(self) -> int:
        return len(self.normal)

    def blocks(self, cells: int = 0) -> Iterator["Block"]:
        """Each small enough to hold a number for every chart, or every cell, in each of its replicates."""
        slices = block_slices(self.replicates, max(self.charts, cells))
        if len(slices) == 1 and self.replicates * self.charts <= _WEIGHTS_KEPT:
            return iter([self._only_block])
        return (Block(self, rows) for rows in slices)

    @cached_property
    def _only_block(self) -> "Block":
        return Block(self, slice(0, self.replicates))

    def seed_for(self, purpose: str) -> list[int]:
        """Of further random numbers, independent of the above and of any other purpose's."""
        return [self.seed, *purpose.encode()]


@dataclass(frozen=True, eq=False)
class Block:
    """Some consecutive replicates. Arrays hold one row for each."""

    perturbation: Perturbation
    rows: slice

    @cached_property
    def weights(self) -> Floats:
        """One column a chart."""
        whole = self.perturbation
        weights = _weight_rows(whole.weight_seed, self.rows, (whole.replicates, whole.charts))
        return weights if whole.order is None else weights[:, whole.order]

    def skipping(self, first: int) -> "Block":
        return Block(self.perturbation, slice(self.rows.start + first, self.rows.stop))

    def uniform(self, purpose: str, columns: int) -> Floats:
        rng = _generator(self.perturbation.seed_for(purpose), self.rows.start * columns)
        return rng.random((self.rows.stop - self.rows.start, columns))

    def recount(self, patients: Floats, purpose: str = "recount") -> Floats:
        """Each cell's patients as another cohort of this size might have them: same mean and variance."""
        whole = self.perturbation
        noise = _weight_rows(whole.seed_for(purpose), self.rows, (whole.replicates, len(patients))) - 1
        return np.asarray(patients + np.sqrt(patients) * noise)
