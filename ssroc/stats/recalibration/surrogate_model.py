"""m(S, W): the spline in the score, plus an effect of the surrogates W that may vary with the score."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.data.surrogates import Surrogates, Unreviewed
from ssroc.stats.recalibration.levels import Levels
from ssroc.stats.recalibration.logistic import Binomial, Logistic
from ssroc.stats.recalibration.smooth_fits import PooledCharts, Prior, SmoothFits
from ssroc.stats.recalibration.spline import Spline
from ssroc.stats.recalibration.spline_basis import KNOTS, MIDDLING, Curve, basis, penalty

FEWEST_READ_CHARTS = 10


class _Strength(NamedTuple):
    """Prior SDs of a term's effect on the logit, and of each step in that effect along the score."""

    effect: float
    steps: float
    chance: float


_STRENGTHS = (_Strength(1, 0, 0.1), _Strength(4, 0, 0.37), _Strength(4, 1.5, 0.03))
_NO_EFFECT = 0.5  # the prior chance, which is what makes a useless column cost little
# Beside other columns, what one's prior SD may be multiplied by, and the prior chance of each.
_SCALES, _SCALE_CHANCES = np.array([0.03, 0.3, 1]), np.array([0.8, 0.1, 0.1])
_STEPS, _STEP_WIDTH = np.array([-0.5, 0.2, 0.8, 1.4]), 0.2  # normal scores
_JUMP_SD = 1.5  # in the logit, at each border between bands
_NEGLIGIBLE = 0.002


def usable_columns(sample: LabeledSample, cohort: Cohort) -> list[int]:
    own, others = sample.surrogates, cohort.unreviewed
    return usable_among(own, others) if own and others and sample.has_both else []


def usable_among(own: Surrogates, others: Unreviewed) -> list[int]:
    """Those that vary, and that enough charts and other patients have together, from the most complete."""

    def is_enough(columns: list[int]) -> bool:
        charts, read = own.only(columns).is_read, others.only(columns).read_count
        return bool(charts.sum() >= FEWEST_READ_CHARTS and read >= min(len(charts), others.size / 2) > 0)

    columns: list[int] = []
    for index in sorted(
        range(len(own.columns)), key=lambda one: (-others.only([one]).read_count, own.names[one])
    ):
        if len(own.columns[index]) > 1 and is_enough([*columns, index]):
            columns.append(index)
    return columns


@dataclass(frozen=True, eq=False)
class SurrogateModel:
    own: Surrogates
    others: Unreviewed
    """The charts' and the other patients' values, in the columns that are used."""
    smooth: SmoothFits
    fewest_pooled: float
    borders: Floats
    """The normal scores at which the risk may jump."""

    @classmethod
    def fit(cls, plain: Levels | Spline) -> "SurrogateModel | None":
        """None if there is no surrogate that can be used."""
        sample, cohort = plain.sample, plain.cohort
        columns = usable_columns(sample, cohort)
        if not (columns and sample.surrogates and cohort.unreviewed):
            return None
        own = sample.surrogates.only(columns)
        charts = PooledCharts.of(sample, cohort, own)
        terms = _with_unread(own)[np.unique(charts.bins, return_index=True)[1]]
        # A review that is aimed by a good verdict is so precise that smoothing across its cut-off would show.
        borders = ndtri(cohort.share_below(sample.design.cuts if sample.design.surrogate else ()))
        design, curve = _design(charts.z, terms, borders), len(KNOTS) + len(borders)
        scales = _scales(own, charts.binomial(design).with_first(curve + terms.shape[1]), len(borders))
        smooth = SmoothFits.under(_priors(plain.curves(), scales, len(borders)), charts, design)
        return cls(own, cohort.unreviewed.only(columns), smooth, plain.fewest_pooled, borders)

    def design(self, z: Floats, terms: Floats | None) -> Floats:
        """At each normal score with its row of terms; or with None, for a patient who was not read."""
        whole = np.zeros((len(z), self._width))
        if terms is None:
            whole[:, -1] = 1
        else:
            whole[:, : terms.shape[1]] = terms
        return _design(z, whole, self.borders)

    def at_charts(self, coefficients: Floats) -> Floats:
        """m(S, W) at each chart, for each row of coefficients."""
        return np.asarray(expit(coefficients @ self._pooled.T)[:, self.smooth.charts.bins])

    def by_score_alone(self, coefficients: Floats, z: Floats) -> Floats:
        """The same fits with the surrogates' effect taken away."""
        curve = _curve(z, self.borders)
        return np.asarray(expit(coefficients[:, : curve.shape[1]] @ curve.T))

    def effect(self, values: Surrogates) -> Floats:
        """On each patient's logit, as fitted for a middling score."""
        return np.asarray(
            sum(effects[levels] for effects, levels in zip(self._effects, values.levels, strict=True))
        )

    @property
    def most_telling(self) -> int:
        """The column whose effect varies most among the charts."""
        parts = zip(self._effects, self.own.levels, strict=True)
        return int(np.argmax([effects[levels[self.own.is_read]].std() for effects, levels in parts]))

    def risk_at(self, z: Floats, column: int, level: int) -> Floats:
        """m(S, W) at one level of one column, with the others at their average."""
        terms = np.zeros((len(z), self._width))
        terms[:, _term_slices(self.own)[column]] = self.own.columns[column].terms[level]
        return self.smooth.risk(_design(z, terms, self.borders))

    @cached_property
    def _effects(self) -> list[Floats]:
        """Of each level of each column."""
        slopes = (self.smooth.belief @ self.smooth.modes)[len(KNOTS) + len(self.borders) :]
        parts = zip(self.own.columns, _term_slices(self.own), strict=True)
        return [column.terms @ slopes[own] for column, own in parts]

    @property
    def _pooled(self) -> Floats:
        return self.smooth.fits[-1].data.terms

    @cached_property
    def _width(self) -> int:
        return int(_with_unread(self.own).shape[1])


def _curve(z: Floats, borders: Floats) -> Floats:
    return np.hstack([basis(z), (z[:, None] > borders) - 0.5])


def _design(z: Floats, terms: Floats, borders: Floats) -> Floats:
    """The spline; the surrogates' terms; and those again, times a smooth step at each of a few scores."""
    shapes = np.column_stack([np.ones(len(z)), expit((z[:, None] - _STEPS) / _STEP_WIDTH) - 0.5])
    return np.hstack([_curve(z, borders), (shapes[:, :, None] * terms[:, None]).reshape(len(z), -1)])


def _with_unread(values: Surrogates) -> Floats:
    """The terms, and one more for not being read if any chart was not."""
    return values.terms if values.is_read.all() else np.column_stack([values.terms, ~values.is_read])


def _term_slices(values: Surrogates) -> list[slice]:
    ends = np.cumsum([0, *(column.terms.shape[1] for column in values.columns)])
    return [slice(*pair) for pair in pairwise(ends.tolist())]


def _priors(curves: list[Curve], scales: Floats, jumps: int) -> list[Prior]:
    priors = [
        Prior(
            _penalty(one.roughness, scales[:0], _STRENGTHS[0], jumps),
            one.kernel_share_if_idle,
            _NO_EFFECT / len(curves),
        )
        for one in curves
    ]
    for strength in _STRENGTHS:
        curves.reverse()  # so that each fit starts from one like it
        priors += [
            Prior(
                _penalty(one.roughness, scales, strength, jumps),
                one.kernel_share,
                strength.chance * one.belief,
            )
            for one in curves
            if one.belief > _NEGLIGIBLE
        ]
    return priors


def _scales(values: Surrogates, data: Binomial, jumps: int) -> Floats:
    """Each term's prior SD, relative to the others. One good column must not let idle ones overfit."""

    def evidence(scales: Floats) -> float:
        prior = _penalty(MIDDLING, scales, _STRENGTHS[-1]._replace(steps=0), jumps)
        return Logistic.fit(data, prior, np.zeros(len(prior))).evidence

    scales = np.ones(data.terms.shape[1] - len(KNOTS) - jumps)
    for own in 2 * _term_slices(values) if len(values.columns) > 1 else ():
        choices = np.tile(scales, (len(_SCALES), 1))
        choices[:, own] = _SCALES[:, None]
        scales = choices[np.argmax(np.log(_SCALE_CHANCES) + list(map(evidence, choices)))]
    return scales


def _penalty(roughness: float, scales: Floats, strength: _Strength, jumps: int) -> Floats:
    sds = [strength.effect, *[strength.steps] * (len(_STEPS) if strength.steps else 0)]
    whole = np.diag(np.append(np.full(len(KNOTS) + jumps, _JUMP_SD), np.outer(sds, scales)) ** -2.0)
    whole[: len(KNOTS), : len(KNOTS)] = penalty(roughness)
    return whole
