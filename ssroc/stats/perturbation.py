"""The random numbers behind every replicate. Both methods get the same ones."""

from dataclasses import dataclass

import numpy as np

from ssroc.stats.arrays import Booleans, Floats

# A mean weight of 1 gives the mid-p interval for a proportion. At 1.25, a count of zero gets about the
# exact (Clopper-Pearson) 95% bound instead, and that is where mid-p covers least.
_PSEUDO_WEIGHT = 1.25


def beta_weights(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Draws of 4 Beta(1/2, 3/2), which has mean 1 and variance 1.

    Beta(1/2, 3/2) is the squared x-coordinate of a uniform point in the unit disc; drawing it so is
    several times faster than `rng.beta`.
    """
    radius_squared, turn = rng.random((2, *shape), dtype=np.float32)
    weights = 4 * radius_squared * np.cos(np.float32(np.pi) * turn) ** 2
    return np.asarray(np.maximum(weights, 1e-12, dtype=np.float64))


@dataclass(frozen=True, eq=False)
class Perturbation:
    weights: Floats
    """One column a chart. Row 0 is all ones and gives the estimate; each other row is a replicate."""
    favourable: Booleans
    """Whether a replicate's two pseudo-charts agree with the algorithm. Half do."""
    pseudo_low: Floats
    pseudo_high: Floats
    """The weights of the pseudo-chart among the low scores, and of the one among the high scores."""
    normal: Floats
    seed: int

    @classmethod
    def draw(cls, charts: int, replicates: int, seed: int) -> "Perturbation":
        rng = np.random.default_rng(seed)
        weights = np.vstack([np.ones(charts), beta_weights(rng, (replicates, charts))])
        favourable = (np.arange(replicates) % 2 == 0)[:, None]
        low, high = rng.exponential(_PSEUDO_WEIGHT, size=(2, replicates, 1))
        return cls(weights, favourable, low, high, rng.standard_normal((replicates, 1)), seed)

    def stream(self, purpose: str) -> np.random.Generator:
        """Further random numbers, independent of the above and of any other purpose's."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def recount(self, patients: Floats) -> Floats:
        """Each cell's patients as another cohort of this size might have them: same mean and variance."""
        noise = beta_weights(self.stream("recount"), (len(self.favourable), len(patients))) - 1
        return np.asarray(patients + np.sqrt(patients) * noise)
