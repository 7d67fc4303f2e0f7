"""Recalibration with surrogates W: m(S, W), averaged over the cohort's values of W at each score.

The model is the spline in the score, plus an effect of W on the logit. As with the plain
spline, the kernel takes over from the rough fits. It is then corrected by how far the verdicts on the charts
under it differ from the cohort's, so with a useless surrogate it is the plain kernel.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.data.surrogates import Surrogates, Unreviewed
from ssroc.stats.inference import policy
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.policy import Smoothing
from ssroc.stats.recalibration.base import Recalibration
from ssroc.stats.recalibration.kernel import KernelRisk, Levels
from ssroc.stats.recalibration.logistic import Binomial, Logistic
from ssroc.stats.recalibration.spline import (
    KNOTS,
    Blend,
    PooledCharts,
    SmoothFits,
    Spline,
    SplinePrior,
    basis,
    normal_score_at,
    penalty,
    score_at_ecdf,
)

FEWEST_READ_CHARTS = 10
_NEGLIGIBLE = 0.002  # a roughness with less belief than this is not fitted
_MOST_KINDS = 12
_CERTAIN_MIX = 1000  # patients read for each chart; with more, their own sampling error would not show


class _Curve(NamedTuple):
    """A roughness for a surrogate to be added to, and how much of each such fit the kernel takes over."""

    roughness: float
    belief: float
    kernel_share: float
    kernel_share_if_idle: float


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
    def fit(cls, plain: Recalibration) -> "SurrogateModel | None":
        """None if there is no surrogate that can be used."""
        sample, cohort = plain.sample, plain.cohort
        columns = usable_columns(sample, cohort)
        if not (columns and sample.surrogates and cohort.unreviewed):
            return None
        own = sample.surrogates.only(columns)
        charts = PooledCharts.of(sample, cohort, own)
        terms = _with_unread(own)[np.unique(charts.bins, return_index=True)[1]]
        # A review stratified by a good verdict is so precise that smoothing across its cut-off would show.
        borders = ndtri(cohort.share_below(sample.design.cuts if sample.design.surrogate else ()))
        design = _design(charts.z, terms, borders)
        sds = _effect_sds(own, charts.binomial(design), len(borders))
        smooth = SmoothFits.under(_priors(_curves(plain), sds, len(borders)), charts, design)
        fewest = policy.FEWEST_IN_A_MIX if plain.smooths else 1e-9  # a level is never pooled with another
        return cls(own, cohort.unreviewed.only(columns), smooth, fewest, borders)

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
        """On each patient's logit."""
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


def _curves(plain: Recalibration) -> list[_Curve]:
    """The prior on roughness. A good surrogate leaves few surprises to judge by, so the labels advise."""
    if not plain.smooths:  # each level's own rate would be too sure of a surrogate that made no mistake there
        return [_Curve(policy.MIDDLING_ROUGHNESS, belief=1, kernel_share=0, kernel_share_if_idle=1)]
    belief = SmoothFits.to(plain.sample, plain.cohort).belief / policy.ROUGHNESS  # which leans to smooth
    return list(
        map(_Curve, policy.ROUGHNESS, belief / belief.sum(), policy.KERNEL_SHARE, policy.KERNEL_SHARE)
    )


def _curve(z: Floats, borders: Floats) -> Floats:
    return np.hstack([basis(z), (z[:, None] > borders) - 0.5])


def _design(z: Floats, terms: Floats, borders: Floats) -> Floats:
    return np.hstack([_curve(z, borders), terms])


def _with_unread(values: Surrogates) -> Floats:
    """The terms, and one more for not being read if any chart was not."""
    return values.terms if values.is_read.all() else np.column_stack([values.terms, ~values.is_read])


def _term_slices(values: Surrogates) -> list[slice]:
    ends = np.cumsum([0, *(column.terms.shape[1] for column in values.columns)])
    return [slice(*pair) for pair in pairwise(ends.tolist())]


def _priors(curves: list[_Curve], sds: Floats, jumps: int) -> list[SplinePrior]:
    """Each roughness with no effect of the surrogates, and then with one."""
    idle = [
        SplinePrior(
            _penalty(one.roughness, sds[:0], jumps),
            one.kernel_share_if_idle,
            policy.NO_EFFECT_CHANCE / len(curves),
        )
        for one in curves
    ]
    return idle + [
        SplinePrior(
            _penalty(one.roughness, sds, jumps),
            one.kernel_share,
            (1 - policy.NO_EFFECT_CHANCE) * one.belief,
        )
        for one in reversed(curves)  # so that each fit starts from one like it
        if one.belief > _NEGLIGIBLE
    ]


def _effect_sds(values: Surrogates, data: Binomial, jumps: int) -> Floats:
    """Each term's prior SD. Of several columns each takes the likeliest, so that none overfits."""

    def evidence(sds: Floats) -> float:
        prior = _penalty(policy.MIDDLING_ROUGHNESS, sds, jumps)
        return Logistic.fit(data, prior, np.zeros(len(prior))).evidence

    sds = np.full(data.terms.shape[1] - len(KNOTS) - jumps, policy.EFFECT_SD)
    for own in 2 * _term_slices(values) if len(values.columns) > 1 else ():
        choices = np.tile(sds, (len(policy.COLUMN_SCALES), 1))
        choices[:, own] = policy.EFFECT_SD * np.array(policy.COLUMN_SCALES)[:, None]
        sds = choices[np.argmax(np.log(policy.COLUMN_SCALE_CHANCES) + list(map(evidence, choices)))]
    return sds


def _penalty(roughness: float, sds: Floats, jumps: int) -> Floats:
    whole = np.diag(np.append(np.full(len(KNOTS) + jumps, policy.BAND_JUMP_SD), sds) ** -2.0)
    whole[: len(KNOTS), : len(KNOTS)] = penalty(roughness)
    return whole


@dataclass(frozen=True, eq=False)
class VerdictMix:
    """The patients who were read, by pool of cells (rows) and kind of verdict (columns).

    A kind is one combination of levels or, where those are many, a range of their effect on the risk.
    """

    pool: Integers
    """Of each cell."""
    patients: Floats
    terms: Floats
    """Their mean terms, along a third axis."""

    @classmethod
    def over(cls, grid: Grid, sample: LabeledSample, model: SurrogateModel) -> "VerdictMix":
        """A chart counts once, whatever its weight: one sampled by its verdict came out of the part read."""
        others, is_read = model.others.tallied(grid.lowest), model.own.is_read
        weights: Floats = np.append(np.ones(is_read.sum()), others.patients)
        scores = np.append(sample.scores[is_read], others.scores)
        values = Surrogates(
            model.own.columns, np.hstack([model.own.levels[:, is_read], others.surrogates.levels])
        )
        cell = grid.cell_of(scores)
        pool = _pools(np.bincount(cell, weights, len(grid.lowest)).astype(float), model.fewest_pooled)
        kind = _kinds(values, model)
        shape = int(pool[-1]) + 1, int(kind.max()) + 1
        group = pool[cell] * shape[1] + kind

        def total(amounts: Floats) -> Floats:
            return np.bincount(group, amounts, shape[0] * shape[1]).reshape(shape).astype(float)

        patients = total(weights)
        sums = [
            total(weights * term[levels])
            for column, levels in zip(values.columns, values.levels, strict=True)
            for term in column.terms.T
        ]
        return cls(pool, patients, np.stack(sums, axis=2) / np.maximum(patients, 1e-300)[:, :, None])

    def risks(self, model: SurrogateModel, z: Floats) -> tuple[Floats, Floats]:
        """Each kind's share of each cell, given the cells' normal scores; and its fitted m(S, W)."""
        patients = self.patients[self.pool]
        risks = [model.smooth.risk(design) for design in self.designs(model, z)]
        return patients / patients.sum(axis=1, keepdims=True), np.column_stack(risks)

    def designs(self, model: SurrogateModel, z: Floats) -> list[Floats]:
        return [model.design(z, terms) for terms in self.terms[self.pool].swapaxes(0, 1)]

    def counts(self, kind: int, block: Block | None = None) -> Floats:
        """In each cell's pool; or a row for each replicate, as another random part might have them."""
        patients = self.patients[:, kind]
        rows = (
            patients[None]
            if block is None
            else np.maximum(block.recount(patients, f"kind {kind}"), 1e-9 * patients)
        )
        return np.asarray(rows[:, self.pool])


def _pools(read: Floats, fewest: float) -> Integers:
    """Runs of cells that each hold at least so many patients who were read."""
    pool, held, current = np.zeros(len(read), np.int64), 0.0, 0
    for cell, patients in enumerate(read.tolist()):
        pool[cell], held = current, held + patients
        if held >= fewest:
            current, held = current + 1, 0
    return np.minimum(pool, max(current - 1, 0))


def _kinds(values: Surrogates, model: SurrogateModel) -> Integers:
    sizes = [len(column) for column in values.columns]
    if np.prod(sizes, dtype=float) <= _MOST_KINDS:
        return np.asarray(np.ravel_multi_index(tuple(values.levels), sizes))
    logits = model.effect(values)
    share = (logits - logits.min()) / (np.ptp(logits) or 1)
    return np.asarray(np.minimum(share * _MOST_KINDS, _MOST_KINDS - 1).astype(np.int64))


def fit_with_surrogates(
    plain: Levels | Spline, model: SurrogateModel, cells: Grid, perturbation: Perturbation
) -> Blend:
    # A small cohort may ask for every patient, which is too fine for a mix of verdicts.
    cohort, smooth = plain.cohort, model.smooth
    grid = Grid.over(cohort, plain.cell_count)
    cell, z = grid.cell_of(score_at_ecdf(cohort, cells.ecdf)), normal_score_at(cohort, grid.ecdf)
    local, mix = plain.kernel_fit(grid), VerdictMix.over(grid, plain.sample, model)
    imputation = _Imputation(model, mix, mix.designs(model, z), z, local)

    ones, rough = np.ones((len(smooth.fits), len(plain.sample))), smooth.belief - smooth.weights
    means = imputation.mean(smooth.modes, ones)
    m = smooth.weights @ means + rough @ imputation.corrected(local.estimate, means, smooth.modes, ones)
    at_charts, at_cells = smooth.belief @ model.at_charts(smooth.modes), smooth.belief @ means
    errors = plain.sample.labels - at_charts
    unsmoothed = at_cells[cell] + plain.regression.unsmoothed(cells, errors, np.zeros(len(cell)))

    # The kernel's draws need coefficients too: the best fit would leave too small residuals.
    own = smooth.draws(perturbation, smooth.weights)
    left = (rough + 1e-300) / (rough + 1e-300).sum() * (1 - len(own) / perturbation.replicates)
    drawn = np.vstack([own, smooth.draws(perturbation, left, len(own))])
    draw = partial(imputation.replicates, drawn, len(own), cell)
    on_cells = replace(local, cells=cells, support=local.support[cell], bias=local.bias[cell])
    smoothing = Smoothing(smooth.kernel_share * local.smoothing.df, has_surrogates=True)
    added = at_charts - at_cells[grid.cell_of(plain.sample.scores)]
    own_parts = {
        "estimate": np.clip(m, 0, 1)[cell],
        "unsmoothed": unsmoothed,
        "added": added,
        "smoothing": smoothing,
    }
    return Blend.of(on_cells, **own_parts, spline_draws=len(own), draw=draw)


@dataclass(frozen=True, eq=False)
class _Imputation:
    """Arrays have a row for each row of coefficients, and a column for each cell."""

    model: SurrogateModel
    mix: VerdictMix
    designs: list[Floats]
    z: Floats
    local: KernelRisk

    def mean(self, coefficients: Floats, G: Floats, block: Block | None = None) -> Floats:
        """Of m(S, W) over each cell's patients."""
        cases, patients = np.zeros((2, len(coefficients), len(self.z)))
        is_certain = self.mix.patients.sum() > _CERTAIN_MIX * G.shape[1]
        for kind, design in enumerate(self.designs):
            counts = self.mix.counts(kind, None if is_certain else block)
            with np.errstate(over="ignore"):  # several times quicker than expit
                cases += counts / (1 + np.exp(coefficients @ -design.T))
            patients += counts
        m = cases / patients
        if not (is_read := self.model.own.is_read).all():
            # The fit is calibrated on the charts' blend of read and unread, so the cohort gets that blend.
            unread = expit(coefficients @ self.model.design(self.z, None).T)
            m += self.local.smoother((~is_read).astype(float), G) * (unread - m)
        return np.asarray(m)

    def corrected(self, kernel: Floats, mean: Floats, coefficients: Floats, G: Floats) -> Floats:
        """The kernel, plus what the verdicts add in the cohort, less what they add among its charts."""
        model, charts = self.model, self.model.smooth.charts
        in_cohort = mean - model.by_score_alone(coefficients, self.z)
        alone = model.by_score_alone(coefficients, charts.z)[:, charts.bins]
        in_charts = self.local.smoother(model.at_charts(coefficients) - alone, G)
        return _as_risks(kernel + in_cohort - in_charts, self.local.cells.shares)

    def replicates(self, drawn: Floats, spline_draws: int, wanted: Integers, block: Block) -> Floats:
        coefficients, own = drawn[block.rows], len(range(spline_draws)[block.rows])
        m, rest = self.mean(coefficients, block.weights, block), block.skipping(own)
        m[own:] = self.corrected(self.local.replicates(rest), m[own:], coefficients[own:], rest.weights)
        return m[:, wanted]


def _as_risks(m: Floats, shares: Floats) -> Floats:
    """Within 0 and 1. What falls outside is settled with the cells beside it: to drop it would be a bias."""
    for _ in ("cases", "controls"):
        below = np.cumsum(m * shares, axis=1)
        total = np.maximum(below[:, -1:], 0)
        rising = np.maximum.accumulate(below, axis=1) + np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
        m = 1 - np.diff(np.clip(rising[:, :-1] / 2, 0, total), axis=1, prepend=0, append=total) / shares
    return np.clip(m, 0, 1)
