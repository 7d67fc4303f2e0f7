"""ROC curves from summaries.

A site shares no rate for any band of scores, as that would give single labels away. Its curve is the smooth
one that has its PPV, NPV and AUC, over its bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from ssroc.stats.arrays import Floats
from ssroc.stats.published import imputed_masses
from ssroc.stats.roc.masses import Masses
from ssroc.stats.sites.summary import Rate, Summary
from ssroc.stats.sites.totals import as_rate, drawn

_SLOPES = np.sinh(np.linspace(-2, 3.5, 45))  # of the log odds, for one normal deviate of the score
_HALVINGS, _REACH = 30, 100.0
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Curve:
    site: Summary
    borders: Floats
    """Rising, with higher meaning case."""
    patients: Floats
    risk: Floats

    @classmethod
    def of(cls, site: Summary) -> "Curve":
        assert site.score_bands
        assert site.rule.cutoff is not None
        borders, shares = (
            site.rule.sign * np.array(site.score_bands.borders),
            np.array(site.score_bands.shares_of_patients),
        )
        is_flagged = np.append(False, borders >= site.rule.sign * site.rule.cutoff)
        rates = {key: one.estimate for key, one in site.for_pooling.items()}
        sides = np.array([~is_flagged, is_flagged]) * (shares + _TINY)
        sides /= sides.sum(axis=1, keepdims=True)
        patients = np.array([site.sides["npv"], site.sides["ppv"]]) @ sides + _TINY
        z = ndtri(np.clip((np.cumsum(patients) - patients / 2) / patients.sum(), _TINY, 1 - _TINY))
        risks = _risks(z, sides, np.array([1 - rates.get("npv", 1), rates.get("ppv", 0)]))
        aucs = np.maximum.accumulate(_masses(risks, patients).auc[:, 0])
        risk = [np.interp(rates.get("auc", 0.5), aucs, column) for column in risks.T]
        return cls(site, borders, patients, np.array(risk))

    @property
    def masses(self) -> Masses:
        return _masses(self.risk[None], self.patients)


@dataclass(frozen=True, eq=False)
class Together:
    curves: Sequence[Curve]
    shares: Sequence[Floats]
    """For each site, how each of its bands is spread over the bands of all sites."""

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Together":
        borders = np.unique(np.concatenate([curve.borders for curve in curves]))
        shares = []
        for curve in curves:
            band = np.append(0, np.searchsorted(curve.borders, borders, side="right"))
            within = 1.0 * (band == np.arange(len(curve.patients))[:, None])
            # The two outer bands have no far end, so their patients thin out toward it.
            within[0, ::-1] /= np.maximum(np.cumsum(within[0, ::-1]), 1)
            within[-1] /= np.maximum(np.cumsum(within[-1]), 1)
            shares.append(within / within.sum(axis=1, keepdims=True))
        return cls(curves, shares)

    @property
    def masses(self) -> Masses:
        parts = [(curve.masses, shares) for curve, shares in zip(self.curves, self.shares, strict=True)]
        cases = np.sum([own.case_mass @ shares for own, shares in parts], axis=0)
        return Masses(cases, np.sum([own.control_mass @ shares for own, shares in parts], axis=0))

    @property
    def auc(self) -> Rate | None:
        """A site's error counts as far as its labels move this AUC, against how far they move its own."""
        if not any("auc" in curve.site.for_pooling for curve in self.curves):
            return None
        together, sites, weights, unmatched = self.masses, [], [], []
        influence = _influence(together)
        for curve, shares in zip(self.curves, self.shares, strict=True):
            if own := curve.site.for_pooling.get("auc"):
                noise, masses = curve.patients * curve.risk * (1 - curve.risk), curve.masses
                moved = noise @ (shares @ influence) ** 2, noise @ _influence(masses) ** 2
                sites.append(curve.site)
                weights.append(min(float(np.sqrt(moved[0] / (moved[1] + _TINY**3))), 1.0))
                unmatched.append(own.estimate - masses.auc.item())  # what lies within its bands
        estimate = together.auc.item() + np.dot(weights, unmatched) / max(sum(weights), 1)
        return as_rate(drawn(sites, "auc", np.array(weights), estimate, np.random.default_rng(0)))


def _masses(risk: Floats, patients: Floats) -> Masses:
    return Masses(*imputed_masses(risk, patients))


def _risks(z: Floats, sides: Floats, rates: Floats) -> Floats:
    """A row for each slope, with the log odds on each side of the cut-off moved to give its rate."""
    levels, is_on = np.zeros((len(_SLOPES), 2)), sides > 0
    for halving in range(_HALVINGS):
        risks = expit(levels @ is_on + _SLOPES[:, None] * z)
        levels += np.sign(np.clip(rates, _TINY, 1 - _TINY) - risks @ sides.T) * _REACH / 2**halving
    return np.asarray(risks)


def _influence(masses: Masses) -> Floats:
    """The change in the AUC if one control of each band were a case instead."""
    controls_below = (masses.tn[:, :-1] + masses.control_mass / 2) / masses.controls
    cases_above = 1 - (masses.fn[:, :-1] + masses.case_mass / 2) / masses.cases
    return np.asarray(
        ((controls_below - masses.auc) / masses.cases - (cases_above - masses.auc) / masses.controls)[0]
    )
