"""ssROC for several yes/no rules at once: one probability of being a case for each patient.

The probability is a penalised logistic regression on all the rules and the sampling strata. Each rule's
2 by 2 table is its sum over the cohort. So the rules share one prevalence, and a rule never finds more cases
than one that contains it.

References
----------
Gelman A, Little TC. Poststratification into many categories using hierarchical logistic regression. Surv
Methodol. 1997;23:127-135.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, softmax

from ssroc.stats.arrays import Booleans, Floats, Integers, ratio
from ssroc.stats.data.design import effective_count
from ssroc.stats.inference import policy
from ssroc.stats.inference.intervals import Draws
from ssroc.stats.published import Confusion
from ssroc.stats.recalibration.logistic import Binomial, Logistic

_MOST_DRAWN = 600  # cells in a draw; beyond that, a weighted sample of them stands in
_MOST_OWN_LEVELS, _LEAST_SHARE = 24, 0.01  # of the cells that have a level of their own, and of the charts
_RIDGE = 10.0  # in charts, lest many rules explain the weights by chance
_LEAST_CHANCE = 0.05  # of a fit that is worth drawing from
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 2_000  # cells, which then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Cells:
    """Patients who are alike in every rule and factor. Arrays have a column for each cell."""

    flags: Booleans
    factors: Integers
    patients: Floats
    keys: NDArray[np.uint64]
    """Unlike the cells' order, these do not depend on the order of the patients."""
    of_chart: Integers

    @classmethod
    def of(cls, flags: Booleans, factors: Integers, charts: int) -> "Cells":
        """`flags` has a row for each rule, and `factors` for each factor. The charts come first."""
        # Two different patients all but never get the same 64 bits.
        keys = np.zeros(flags.shape[1], np.uint64)
        for start in range(0, len(flags), 8):
            byte = sum(
                own.view(np.uint8) * np.uint8(1 << at) for at, own in enumerate(flags[start : start + 8])
            )
            keys = keys * _MIXER + byte
        for factor in factors:
            keys = keys * _MIXER + factor.astype(np.uint64)
        cell, keys = pd.factorize(keys)
        is_first = np.diff(np.maximum.accumulate(cell), prepend=-1) > 0
        patients = np.bincount(cell).astype(float)
        return cls(flags.compress(is_first, axis=1), factors[:, is_first], patients, keys, cell[:charts])


def joint_tables(
    cells: Cells, labels: Booleans, weights: Floats | None, replicates: int, seed: int
) -> tuple[Draws[Confusion], float]:
    """Each rule's table for the cohort, as a column, and the fit's degrees of freedom.

    `weights` are given unless the factors explain them.
    """
    _, first, row = np.unique(cells.keys[cells.of_chart], return_index=True, return_inverse=True)
    read = cells.of_chart[first]
    charts, rng = np.bincount(row), np.random.default_rng([seed, *b"joint"])
    busiest = np.argsort(-charts, kind="stable")[:_MOST_OWN_LEVELS]
    model = _Model(cells, read[busiest[charts[busiest] >= _LEAST_SHARE * charts.sum()]])
    terms = model.terms(read)
    own = np.ones(len(labels)) if weights is None else _unexplained(weights, terms[row])
    data = Binomial(terms, *(np.bincount(row, one).astype(float) for one in (own * labels, own)))

    fits, start = [], np.zeros(data.terms.shape[1])
    for rule_sd in policy.RULE_SDS:
        fits.append(Logistic.fit(data, np.diag(model.prior_sds(rule_sd) ** -2.0), start))
        start = fits[-1].mode
    chances = softmax([fit.evidence for fit in fits])
    fits, chances = list(compress(fits, chances >= _LEAST_CHANCE)), chances[chances >= _LEAST_CHANCE]
    chances /= chances.sum()
    m, estimate = model.projected(np.array([fit.mode for fit in fits]), chances)

    coefficients: list[Floats] = []
    dtype = np.float32 if len(m) > _MOST_DRAWN else np.float64  # twice as fast, and ample for random draws
    for fit, count in zip(fits, np.diff(np.round(replicates * np.append(0, chances.cumsum()))), strict=True):
        if count:
            normals = rng.standard_normal((max(int(count), 50), len(fit.mode)))
            pushes = normals @ np.linalg.cholesky(fit.hessian).T
            coefficients.append(
                fit.draws(pushes, fit.hessian, slice(int(count)), [seed, len(coefficients)], dtype)
            )
    some, patients = _some_cells(cells, rng)
    recounted = rng.standard_gamma(patients, (replicates, len(some)))  # as another cohort might have them
    logits = rng.permutation(np.concatenate(coefficients, dtype=dtype)) @ model.terms(some).T.astype(dtype)
    posterior = _tables(recounted * (1 + np.tanh(logits / 2)) / 2, recounted, cells.flags[:, some])
    if len(some) < len(m):  # the sample's own error is taken out
        near = _tables(m[None, some] * patients, patients[None], cells.flags[:, some])
        scales = (np.nan_to_num(ratio(whole, part)) for whole, part in zip(estimate, near, strict=True))
        posterior = Confusion(*(own * scale for own, scale in zip(posterior, scales, strict=True)))
    used = [len(fit.mode) - np.trace(np.linalg.solve(fit.hessian, fit.penalty)) for fit in fits]
    return Draws(estimate, posterior, posterior, estimate), float(chances @ used)


def _unexplained(weights: Floats, terms: Floats) -> Floats:
    """The part of the weights that the terms do not account for, summing to its effective count."""
    logs, centred = np.log(weights) - np.log(weights).mean(), terms - terms.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(terms.shape[1]), centred.T @ logs)
    left = np.exp(logs - centred @ slopes)
    return np.asarray(left * effective_count(left) / left.sum())


@dataclass(frozen=True, eq=False)
class _Model:
    """Its terms are a level, the share of rules that flag, each rule, each factor and the busiest cells."""

    cells: Cells
    busiest: Integers

    def terms(self, which: Integers) -> Floats:
        flags = self.cells.flags[:, which]
        levels = [own[which] == np.arange(own.max() + 1)[:, None] for own in self.cells.factors]
        rows = [np.ones(len(which)), flags.mean(axis=0), flags, *levels, which == self.busiest[:, None]]
        return np.ascontiguousarray(np.vstack(rows).T, dtype=float)

    def prior_sds(self, rule_sd: float) -> Floats:
        counts = [1, 1, len(self.cells.flags), int((self.cells.factors.max(axis=1, initial=0) + 1).sum())]
        sds = [policy.LEVEL_SD, policy.VOTES_SD, rule_sd, policy.FACTOR_SD, policy.CELL_SD]
        return np.repeat(sds, [*counts, len(self.busiest)])

    def projected(self, modes: Floats, chances: Floats) -> tuple[Floats, Confusion]:
        """Each cell's probability, averaged over these fits, and the tables. It never holds all the terms."""
        flags, patients, rules = self.cells.flags, self.cells.patients, len(self.cells.flags)
        slopes = (modes[:, 2 : 2 + rules] + modes[:, 1:2] / rules).astype(np.float32)
        logits, start = np.repeat(modes[:, :1], len(patients), axis=1), 2 + rules
        for own in self.cells.factors:
            logits, start = logits + modes[:, start + own], start + own.max() + 1
        logits[:, self.busiest] += modes[:, start:]
        m, flagged = np.empty(len(patients)), np.zeros((2, rules))
        for part in (slice(at, at + _BLOCK) for at in range(0, len(patients), _BLOCK)):
            # Single precision is twice as fast, and is needed only where the cells are many.
            block = flags[:, part].astype(np.float32 if len(patients) > _BLOCK else float)
            m[part] = chances @ expit(logits[:, part] + slopes @ block)
            flagged += (np.array([m[part], 1 - m[part]]) * patients[part]).astype(block.dtype) @ block.T
        return m, _table_of(flagged, np.array([[m @ patients], [(1 - m) @ patients]]), flags)


def _tables(cases: Floats, patients: Floats, flags: Booleans) -> Confusion:
    """From the cases and the patients in each cell, a row a draw."""
    sides = np.vstack([flags, np.ones(flags.shape[1])]).T  # the last column is everyone
    sums = np.vstack([cases @ sides, (patients - cases) @ sides])
    return _table_of(sums[:, :-1], sums[:, -1:], flags)


def _table_of(flagged: Floats, totals: Floats, flags: Booleans) -> Confusion:
    """The rows are the cases of each draw, and then the controls."""
    rest = np.where(flags.all(axis=1), 0, np.maximum(totals - flagged, 0))
    return Confusion(*np.split(flagged, 2), *np.split(rest, 2))


def _some_cells(cells: Cells, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """All, or a sample with the patients that each stands for. It favours the rules that flag few."""
    patients = cells.patients
    if len(patients) <= _MOST_DRAWN:
        some = np.argsort(cells.keys)
        return some, patients[some]
    flags, need = cells.flags, np.full(len(patients), 1 / patients.sum())
    for rule in np.argsort([np.count_nonzero(own) for own in flags])[:: max(len(flags) // 8, 1)]:
        need = np.maximum(need, flags[rule] / max(patients[flags[rule]].sum(), 1))
    chances = np.minimum(_MOST_DRAWN * patients * need / (patients @ need), 1)
    some = np.flatnonzero(
        pd.util.hash_array(cells.keys + rng.integers(2**63, dtype=np.uint64)) < chances * 2.0**64
    )
    some = some[np.argsort(cells.keys[some])]
    return some, patients[some] / chances[some]
