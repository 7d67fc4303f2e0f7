"""How the charts were chosen. It is always stated, and never inferred from the weights."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssroc.stats.arrays import Floats, Integers


@dataclass(frozen=True)
class Design:
    """At random; at random within bands of this very score; or in any other way, with known weights."""

    kind: Literal["random", "bands", "weights"] = "random"
    cuts: tuple[float, ...] = ()
    """Between the bands, rising. A band holds its lower cut."""
    fixed_sizes: bool = False
    """Whether the replicates keep each band's total weight, as the draw kept its number of charts."""

    def band_of(self, scores: Floats) -> Integers:
        return np.searchsorted(self.cuts, scores, side="right")

    def under(self, own: Floats, other: Floats) -> "Design":
        """The design as another score sees it, given every patient's two scores.

        Bands stay bands only if the other score keeps them wholly apart, as a rescaling does.
        """
        if self.kind != "bands":
            return self
        bands = self.band_of(own)
        parts = (other[bands == band] for band in np.unique(bands))
        lowest, highest = np.array(sorted((part.min(), part.max()) for part in parts)).T
        return Design("bands", tuple(lowest[1:].tolist())) if (highest[:-1] < lowest[1:]).all() else WEIGHTS


RANDOM, WEIGHTS = Design(), Design("weights")
