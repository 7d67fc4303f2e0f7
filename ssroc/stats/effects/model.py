"""The working model of an effect: each patient's probability of being a case, given all that is known.

It is a logistic regression with normal priors. The estimate does not depend on its being right, since the
charts' weighted residuals correct it. A better model only makes the interval narrower.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, ndtr, ndtri

from ssroc.stats.arrays import Booleans, Floats, Integers, block_slices, edges_passed, ratio
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.surrogates import Surrogate
from ssroc.stats.inference import policy
from ssroc.stats.recalibration import spline
from ssroc.stats.recalibration.logistic import Binomial, Logistic

_SCORE_BINS, _NUMBER_BINS = 60, 12
_MOST_CODES = 2**22  # of crossed levels, beyond which those that no patient has are dropped
_FOLDS = 10


class Predictor(NamedTuple):
    """Something that is known of every patient, as a few levels."""

    levels: Integers
    """Each patient's."""
    terms: Floats
    """What each level, a row, puts into the regression."""
    sd: float | None
    """Of the prior on each term's effect on the logit; None for the score's spline."""
    by_group: Floats
    """Likewise, the terms whose effects may differ between the two groups."""
    by_group_sd: float = 0

    @classmethod
    def of_score(cls, scores: Floats, cohort: Cohort, cuts: Sequence[float]) -> "Predictor":
        """A spline in the normal score, over bins that straddle no cut. Higher scores mean case."""
        shares = ndtr(np.linspace(spline.KNOTS[0], spline.KNOTS[-1], _SCORE_BINS))
        starts = cohort.score_at([0, *cohort.count_below(cuts), *([cohort.size] if cohort.is_rule else [])])
        edges = np.unique([*starts, *cohort.cutoff(shares), *cohort.quantile(shares)])
        bounds = np.append(cohort.share_below(edges), 1)
        z = np.clip(ndtri((bounds[1:] + bounds[:-1]) / 2), spline.KNOTS[0], spline.KNOTS[-1])
        return cls(edges_passed(edges[1:], scores), spline.basis(z), None, z[:, None], policy.EFFECT_GROUP_SD)

    @classmethod
    def of_strata(cls, levels: Integers, sd: float) -> "Predictor":
        each = np.eye(int(levels.max()) + 1)
        return cls(levels, each, sd, each, policy.EFFECT_STRATUM_SD)

    @classmethod
    def of_surrogate(cls, column: Surrogate, levels: Integers, columns: int) -> "Predictor":
        """A number is cut into bins. The patients whom it has not read are one more level.

        The prior's SD is shared among all the `columns`, lest several overfit the charts.
        """
        bins = np.arange(len(column))
        sizes = np.bincount(levels + 1, minlength=len(column) + 1)[1:] + 1e-9
        if column.numbers is not None and len(column) > _NUMBER_BINS:
            # Equal steps of the normal score, so that a rare high value keeps a bin of its own.
            normal = column.terms[:, 0]
            bins = np.digitize(normal, np.linspace(normal[0], normal[-1], _NUMBER_BINS + 1)[1:-1])
        members = (bins == np.arange(bins.max(initial=0) + 1)[:, None]) * sizes
        terms = np.nan_to_num(ratio(members @ column.terms, members.sum(axis=1, keepdims=True)))
        terms = block_diag(terms, np.full((1, 1), 0.5)) / columns
        return cls(
            np.append(bins, len(terms) - 1)[levels], terms, policy.EFFECT_SD, terms, policy.EFFECT_GROUP_SD
        )


@dataclass(frozen=True, eq=False)
class Cells:
    """The patients, pooled where they share a group and every predictor's level."""

    of_patient: Integers
    groups: Integers
    predictors: list[Predictor]
    """With a level for each cell."""

    @classmethod
    def of(cls, groups: Integers, predictors: Sequence[Predictor]) -> "Cells":
        codes, count = groups.astype(np.int64), 2
        for one in predictors:
            if count * len(one.terms) > _MOST_CODES:
                codes = np.unique(codes, return_inverse=True)[1]
                count = int(codes.max()) + 1
            codes *= len(one.terms)
            codes += one.levels
            count *= len(one.terms)
        member = np.full(count, -1)
        member[codes] = np.arange(len(codes))
        of_patient, member = (np.cumsum(member >= 0) - 1)[codes], member[member >= 0]
        return cls(
            of_patient, groups[member], [one._replace(levels=one.levels[member]) for one in predictors]
        )

    def __len__(self) -> int:
        return len(self.groups)

    def terms(self, cells: Integers | slice) -> Floats:
        """A row for each of these cells: each group's own level, the predictors, and their differences."""
        groups = self.groups[cells]
        shared = (one.terms[one.levels[cells]] for one in self.predictors)
        apart = (one.by_group[one.levels[cells]] * (groups[:, None] - 0.5) for one in self.predictors)
        return np.hstack([np.eye(2)[groups], *shared, *apart])

    @cached_property
    def penalty(self) -> Floats:
        """The prior's precision, in the order of `terms`."""
        shared = (
            spline.penalty(policy.MIDDLING_ROUGHNESS)
            if one.sd is None
            else np.eye(one.terms.shape[1]) / one.sd**2
            for one in self.predictors
        )
        apart = (np.eye(one.by_group.shape[1]) / one.by_group_sd**2 for one in self.predictors)
        return np.asarray(block_diag(np.eye(2) / policy.LEVEL_SD**2, *shared, *apart))

    def summed(self, values: Floats) -> Floats:
        """The terms of every cell times its value, added up. `values` has a row for each sum."""
        blocks = block_slices(len(self), len(self.penalty))
        return np.asarray(sum(values[:, part] @ self.terms(part) for part in blocks))

    def logits(self, coefficients: Floats) -> Floats:
        blocks = block_slices(len(self), len(coefficients))
        return np.concatenate([self.terms(part) @ coefficients for part in blocks])


@dataclass(frozen=True, eq=False)
class WorkingRisk:
    """The model, fitted to the charts, which are the first of the patients."""

    cells: Cells
    labels: Booleans
    fit: Logistic

    @classmethod
    def fitted(cls, groups: Integers, predictors: Sequence[Predictor], labels: Booleans) -> "WorkingRisk":
        cells = Cells.of(groups, predictors)
        data = _pooled(cells, np.arange(len(labels)), labels)
        return cls(cells, labels, Logistic.fit(data, cells.penalty, np.zeros(len(cells.penalty))))

    @cached_property
    def logits(self) -> Floats:
        """Of each cell's risk."""
        return self.cells.logits(self.fit.mode)

    @property
    def of_charts(self) -> Integers:
        """Each chart's cell."""
        return self.cells.of_patient[: len(self.labels)]

    def variances(self, gradients: Floats) -> Floats:
        """The posterior variance of each function of the coefficients, given its gradient as a row."""
        return np.asarray(np.vecdot(gradients, np.linalg.solve(self.fit.hessian, gradients.T).T))

    def cross_fitted(self, seed: int) -> Floats:
        """Each patient's risk, from a fit that left out their tenth of the patients, and so their label."""
        cells, charts = self.cells, len(self.labels)
        rng = np.random.default_rng(seed)
        folds = np.append(rng.permutation(charts), rng.permutation(len(cells.of_patient) - charts)) % _FOLDS
        found = np.empty(len(folds))
        for fold in range(_FOLDS):
            kept = np.flatnonzero(folds[:charts] != fold)
            fit = Logistic.fit(_pooled(cells, kept, self.labels[kept]), self.fit.penalty, self.fit.mode)
            found[folds == fold] = expit(cells.logits(fit.mode))[cells.of_patient[folds == fold]]
        return found


def _pooled(cells: Cells, charts: Integers, labels: Booleans) -> Binomial:
    read, places = np.unique(cells.of_patient[charts], return_inverse=True)
    cases, counts = (np.bincount(places, own).astype(float) for own in (labels, None))
    return Binomial(cells.terms(read), cases, counts)
