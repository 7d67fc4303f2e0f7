"""Redrawing the labels of isolated charts. Not in the paper, and used for the adjusted interval only.

A chart alone under the kernel sets m by itself, so its weight cancels and the replicates would not vary.
That is the rule when most patients share one score, since the automatic bandwidth is then tiny.
"""

import numpy as np

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block

ISOLATED, ALONE = 4, 1.5  # charts under the kernel
_NEIGHBOURS = 5  # distinct scores on each side


def redrawn_labels(sample: LabeledSample, support: Floats, block: Block) -> Floats | Booleans:
    """Redrawn from the case rate of the charts next in rank: wholly, if a chart is quite alone."""
    if not (isolated := support < ISOLATED).any():
        return sample.labels
    _, level, counts = np.unique(sample.scores, return_inverse=True, return_counts=True)
    votes = np.minimum(counts, 2)  # so that one large tie does not speak for its neighbours
    window = np.ones(2 * _NEIGHBOURS + 1)
    cases, total = (
        np.convolve(values, window)[_NEIGHBOURS:-_NEIGHBOURS]
        for values in (votes * np.bincount(level, sample.labels) / counts, votes)
    )
    rate = ((cases + 0.5) / (total + 1))[level[isolated]]
    redrawn = block.uniform("isolated", len(rate)) < rate
    isolation = np.sqrt(np.minimum((ISOLATED - support[isolated]) / (ISOLATED - 1), 1))
    labels = np.tile(sample.labels.astype(float), (len(redrawn), 1))
    labels[:, isolated] += isolation * (redrawn - labels[:, isolated])
    return labels
