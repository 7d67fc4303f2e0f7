"""Neyman allocation of the next charts, by a working model of the risk. No result comes from that model.

References
----------
Neyman J. On the two different aspects of the representative method. J R Stat Soc. 1934;97:558-625.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, softmax

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.effects.measures import Role, linearised
from ssroc.stats.goal import EFFECT_METRICS
from ssroc.stats.inference import policy
from ssroc.stats.planning.strata import Strata
from ssroc.stats.recalibration.logistic import Binomial, Logistic
from ssroc.stats.settings import Target

_DRAWS, _TRIED = 60, 400
_ROUNDS = 40


class Estimand(NamedTuple):
    metric: str
    group: int
    role: Role = "exposure"
    """For an effect, that of its column."""


class Errors(NamedTuple):
    """With n charts a stratum, an estimand (a row) has the variance `charts` @ (1 / n) + `cohort`."""

    values: Floats
    charts: Floats
    cohort: Floats

    def variances(self, counts: Floats) -> Floats:
        """A column for each row of counts."""
        return np.asarray(self.charts @ (1 / np.maximum(counts, 0.5)).T + self.cohort[..., None])


@dataclass(frozen=True, eq=False)
class WorkingModel:
    strata: Strata
    risks: Floats
    """Draws from its posterior, each shaped as the strata's patients."""

    @classmethod
    def fit(cls, strata: Strata, places: Integers, labels: Booleans) -> "WorkingModel":
        """Logistic in the score and the verdict, with a little room for each band and group to differ."""
        terms, means, sds = _design(strata)
        cases, charts = (np.bincount(places, weights, len(terms)).astype(float) for weights in (labels, None))
        read = charts > 0
        fit = Logistic.fit(Binomial(terms[read], cases[read], charts[read]), np.diag(sds**-2.0), means, means)
        # The normal approximation is far too ready to believe in cases where none was found, so its draws
        # are resampled by how likely they really are.
        normals = _normals(len(means))
        drawn = fit.mode + normals @ np.linalg.inv(np.linalg.cholesky(fit.hessian))
        log_posterior = (
            fit.data.log_likelihood(drawn @ fit.data.terms.T) - (((drawn - means) / sds) ** 2).sum(axis=1) / 2
        )
        chances = np.cumsum(softmax(log_posterior + (normals**2).sum(axis=1) / 2))
        kept = drawn[np.searchsorted(chances, (np.arange(_DRAWS) + 0.5) / _DRAWS)]
        return cls(strata, expit(kept @ terms.T).reshape(-1, *strata.patients.shape))

    def errors(self, estimands: Sequence[Estimand], target: Target, *, in_each_draw: bool = False) -> Errors:
        """To first order. `in_each_draw` adds a first axis; without it the risk is the draws' mean."""
        mean, patients = self.risks.mean(axis=0), self.strata.patients
        risks = self.risks if in_each_draw else mean[None]
        flagged = self.strata.edges >= self.cutoff(target)
        sizes, parts = self.strata.sizes, []
        for metric, group, role in estimands:
            own = patients * (self.strata.groups == group)[:, None, None]
            size = max(own.sum(), 1)
            value, if_case, if_control = (
                _influence_on_effect(metric, risks, own / size, self.strata.arms, role)
                if metric in EFFECT_METRICS
                else _influence(metric, risks, own / size, flagged)
            )
            noise = self.strata.summed(own * (if_case - if_control) ** 2 * risks * (1 - risks)) * sizes
            known = (own * (risks * if_case + (1 - risks) * if_control) ** 2).sum(axis=(1, 2, 3))
            parts.append((value.ravel(), noise / size**2, known / size**2))
        found = (np.stack(part, axis=1) for part in zip(*parts, strict=True))
        return Errors(*(part if in_each_draw else part[0] for part in found))

    def at_prevalence(self, prevalence: float) -> "WorkingModel":
        """Shift each draw's logits until this share of the cohort are cases."""
        logits, patients = logit(np.clip(self.risks, 1e-12, 1 - 1e-12)), self.strata.patients

        def excess(shift: float, own: Floats) -> float:
            return float(np.average(expit(own + shift), weights=patients) - prevalence)

        shifted = [own + brentq(excess, -100, 100, (own,), xtol=1e-3) for own in logits]
        return WorkingModel(self.strata, expit(shifted))

    def risk_of(self, places: Integers) -> Floats:
        return np.asarray(self.risks.mean(axis=0).ravel()[places])

    def cutoff(self, target: Target) -> float:
        """Where the target falls, as things stand."""
        strata = self.strata
        if target.kind == "threshold" or len(strata.edges) <= 2:
            return strata.first_cutoff
        cases = (self.risks.mean(axis=0) * strata.patients).sum(axis=(0, 1))
        tp, flagged = (np.cumsum(part[::-1])[::-1] for part in (cases, strata.patients.sum(axis=(0, 1))))
        tpr, fpr = tp / tp[0], (flagged - tp) / (flagged[0] - tp[0])
        rates = {"fpr": fpr, "tpr": tpr, "ppv": tp / flagged}
        miss = fpr - tpr if target.kind == "youden" else np.abs(rates[target.kind] - target.value)
        return float(strata.edges[1 + np.argmin(miss[1:])])


def neyman_shares(errors: Errors, allowed: Floats, sizes: Floats) -> Floats:
    """Each stratum's share of the charts by Neyman (1934), mixing the estimands so that the worst is least.

    `allowed` is each estimand's variance.
    """
    needs = errors.charts / np.maximum(allowed - errors.cohort, allowed / 10)[:, None] + 1e-12 * sizes
    even, mix = policy.EVEN_SHARE * sizes / sizes.sum(), np.ones(len(needs))
    for _ in range(_ROUNDS):
        best = np.sqrt(mix @ needs)
        shares = (1 - policy.EVEN_SHARE) * best / best.sum() + even
        charts = needs @ (1 / np.maximum(shares, 1e-12))
        mix *= charts / charts.max()
        mix = mix / mix.sum() + 1e-9
    return np.asarray(shares)


def topped_up(shares: Floats, have: Floats, room: Floats, totals: Floats) -> Floats:
    """Each stratum's charts, a row for each total, if new ones go to those short of their share."""
    ends = np.array([have, room]) / np.maximum(shares, 1e-12)
    levels = np.unique(np.append(ends, 0))
    reached = np.clip(levels[:, None] * shares, have, room).sum(axis=1)
    return np.asarray(np.clip(np.interp(totals, reached, levels)[:, None] * shares, have, room))


@cache
def _normals(terms: int) -> Floats:
    half = np.random.default_rng(0).standard_normal((_TRIED // 2, terms))
    return np.vstack([half, -half])


def _design(strata: Strata) -> tuple[Floats, Floats, Floats]:
    """The terms at each of the strata's patients, flattened; and each term's prior mean and SD."""
    group, verdict, place = np.indices(strata.patients.shape).reshape(3, -1)
    by_verdict = strata.patients.sum(axis=0)
    edge = min(int(np.searchsorted(strata.edges, strata.first_cutoff)), len(strata.z) - 1)
    z = strata.z - (strata.z[edge] + strata.z[max(edge - 1, 0)]) / 2
    parts: list[tuple[Floats, Floats | float, float]] = [
        (np.ones((len(place), 1)), *policy.WORKING_LEVEL),
        (z[place, None], *policy.WORKING_SLOPE),
        (np.eye(len(strata.cuts) + 1)[strata.bands[place]], 0.0, policy.WORKING_BAND_SD),
    ]
    if len(strata.patients) > 1:
        parts.append((np.eye(len(strata.patients))[group], 0.0, policy.WORKING_GROUP_SD))
    if len(by_verdict) > 1:
        parts.append(
            (
                np.eye(len(by_verdict))[verdict],
                policy.WORKING_VERDICT[0] * _leanings(by_verdict, strata.z),
                policy.WORKING_VERDICT[1] / np.sqrt(2),
            )
        )
    means = np.concatenate([np.broadcast_to(mean, terms.shape[1]) for terms, mean, _ in parts])
    sds = np.concatenate([np.full(terms.shape[1], sd) for terms, _, sd in parts])
    return np.hstack([terms for terms, *_ in parts]), means, sds


def _leanings(by_verdict: Floats, z: Floats) -> Floats:
    """From -1/2 to 1/2, by which verdicts go with high scores. No word is taken to mean a case."""
    sizes = np.maximum(by_verdict.sum(axis=1), 1)
    means = by_verdict @ z / sizes
    deviates = (means - means @ sizes / sizes.sum()) * np.sqrt(sizes)
    return np.asarray(np.sign(deviates) / 2 * (np.abs(deviates).max() > 3))


def _influence(metric: str, m: Floats, shares: Floats, flagged: Booleans) -> tuple[Floats, Floats, Floats]:
    """A metric's value, and how far a case and a control in each bin move it."""

    def mean(values: Floats) -> Floats:
        return np.asarray(np.maximum((shares * values).sum(axis=(-3, -2, -1), keepdims=True), 1e-9))

    f, none = flagged * 1.0, np.zeros(len(flagged))
    if metric == "auc":
        cases, controls = (
            (shares * part).sum(axis=(1, 2), keepdims=True) / mean(part) for part in (m, 1 - m)
        )
        under, over = np.cumsum(controls, axis=3) - controls / 2, 1 - np.cumsum(cases, axis=3) + cases / 2
        auc = (cases * under).sum(axis=3, keepdims=True)
        return auc, (under - auc) / mean(m), (over - auc) / mean(1 - m)
    # The rest are ratios. These are what a case and a control add above the line, and then below it.
    top_case, top_control, case, control = {
        "tpr": (f, none, none + 1, none),
        "fpr": (none, f, none, none + 1),
        "specificity": (none, 1 - f, none, none + 1),
        "ppv": (f, none, f, f),
        "npv": (none, 1 - f, 1 - f, 1 - f),
        "f1": (2 * f, none, 1 + f, f),
        "prevalence": (none + 1, none, none + 1, none + 1),
    }[metric]
    bottom = mean(m * case + (1 - m) * control)
    value = mean(m * top_case + (1 - m) * top_control) / bottom
    return value, (top_case - value * case) / bottom, (top_control - value * control) / bottom


def _influence_on_effect(
    metric: str, m: Floats, shares: Floats, arms: Integers, role: Role
) -> tuple[Floats, Floats, Floats]:
    """Likewise, for a measure of effect on the scale of its interval."""
    in_arm = arms[:, None] == np.arange(2)
    table = np.stack([(shares * part).sum(axis=(-2, -1)) @ in_arm for part in (1 - m, m)], axis=-1)
    value, gradient = linearised(metric, np.maximum(table, 1e-9), role)
    if_control, if_case = ((gradient[..., kind] @ in_arm.T)[..., None, None] for kind in (0, 1))
    return value, if_case, if_control
