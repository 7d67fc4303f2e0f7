"""The numbers behind the diagnostic plots: calibration, where the charts fall, and the bandwidth."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ssroc.stats.analysis.fitting import Analysis, fit_analysis, method_result
from ssroc.stats.arrays import Floats, thinned
from ssroc.stats.data.design import effective_count
from ssroc.stats.inference.intervals import Draws, Spread
from ssroc.stats.inference.policy import add_pseudo_observation
from ssroc.stats.numerals import score_text
from ssroc.stats.published import m_hat
from ssroc.stats.recalibration.spline import normal_score
from ssroc.stats.settings import FEWEST_REPLICATES, Target

_MOST_POINTS = 200
_MOST_BINS = 10
_VERDICT_BLUR = 0.02
_LOW_AND_HIGH = (0.05, 0.95)
_CHARTS_PER_BIN = 15
_BANDWIDTH_FACTORS = 2.0 ** np.linspace(-2, 2, 9)


def fitted_risk(analysis: Analysis) -> pd.DataFrame:
    """m(S) with its pointwise band. NaN wherever no chart speaks for the score."""
    risk, fit, whole = analysis.risk, analysis.fits[analysis.main_method], analysis.perturbation
    if risk is None:
        return pd.DataFrame(columns=["score", "percentile", "estimate", "lower", "upper"], dtype=float)
    cells, shown = risk.cells, thinned(len(risk.estimate), _MOST_POINTS)
    middles = cells.middles[shown]

    def read(rows: Floats) -> Floats:
        if analysis.surrogate_model is None:
            return rows[:, shown]
        # Each cell has its own chance mix of verdicts, which would make the line jagged.
        return m_hat(middles, cells.middles, rows, _VERDICT_BLUR, cells.shares[None])

    m = read(risk.estimate[None])
    replicates = np.vstack([read(risk.replicates(block)) for block in whole.blocks(len(cells.lowest))])
    posterior = add_pseudo_observation(
        replicates, risk.support[shown], whole.prior_weights[0], whole.prior_labels[0]
    )
    spread = Spread(Draws(m, replicates, posterior, m), fit.policy.freedom)
    lower, upper, _ = spread.bounds("adjusted", analysis.settings.confidence)
    frame = pd.DataFrame({"estimate": m[0], "lower": lower, "upper": upper})
    for gap in analysis.sampling.gaps:
        frame[(gap.start < middles) & (middles < gap.end)] = np.nan
    return frame.assign(score=analysis.as_given(cells.lowest[shown]), percentile=middles)


def risk_by_verdict(analysis: Analysis) -> dict[tuple[str, str], pd.DataFrame]:
    """m(S, W) by the most telling surrogate's name and value, over the scores where that value is found.

    A number is shown at a low and a high value, and any other surrogates are held at their average.
    """
    model, cohort = analysis.surrogate_model, analysis.cohort
    if model is None or analysis.risk is None:
        return {}
    cells, index, read = analysis.risk.cells, model.most_telling, model.others.read
    column, levels = model.own.columns[index], read.surrogates.levels[index]
    shown = thinned(len(cells.lowest), _MOST_POINTS)
    scores, middles = cells.lowest[shown], cells.middles[shown]
    if column.numbers is None:
        values = {name: (level, levels == level) for level, name in enumerate(column.categories)}
    else:
        ends = np.quantile(levels, _LOW_AND_HIGH, weights=read.counts, method="inverted_cdf")
        values = {score_text(float(column.numbers[level]), 2): (level, levels >= 0) for level in ends}
    curves = {}
    for name, (level, members) in values.items():
        if members.any():
            found = read.scores[members]
            within = (found.min() < np.append(scores[1:], np.inf)) & (scores <= found.max())
            risk = model.risk_at(normal_score(cohort, scores), index, level)
            frame = pd.DataFrame(
                {"score": analysis.as_given(scores), "percentile": middles, "estimate": risk}
            )
            curves[column.name, name] = frame[within]
    return curves


def observed_risk(analysis: Analysis) -> pd.DataFrame:
    """The case rate in bins of about equally many charts, with Jeffreys intervals. Ties share a bin."""
    sample, cohort = analysis.sample, analysis.cohort
    bins = int(np.clip(len(sample) // _CHARTS_PER_BIN, 2, _MOST_BINS))
    starts = analysis.recalibration.bins(sample.scores[np.arange(bins) * len(sample) // bins])
    bin_of = np.searchsorted(starts, sample.scores, side="right")
    middles = cohort.midrank(sample.scores)
    tail = (1 - analysis.settings.confidence) / 2
    rows = []
    for members in (bin_of == index for index in np.unique(bin_of)):
        weights, labels = sample.weights[members], sample.labels[members]
        rate, count = np.average(labels, weights=weights), effective_count(weights)
        lower, upper = betaincinv(count * rate + 0.5, count * (1 - rate) + 0.5, [tail, 1 - tail])
        rows.append(
            {
                "score": float(analysis.as_given(sample.scores[members] @ (weights / weights.sum()))),
                "percentile": np.average(middles[members], weights=weights),
                "charts": len(labels),
                "cases": labels.sum(),
                "estimate": rate,
                "lower": min(lower, rate),
                "upper": max(upper, rate),
            }
        )
    return pd.DataFrame(rows)


def chart_positions(analysis: Analysis) -> pd.DataFrame:
    """The charts in each tenth of the cohort, or at each level, beside what a random sample would hold."""
    sample, cohort = analysis.sample, analysis.cohort
    starts = analysis.recalibration.bins(cohort.quantile(np.arange(10) / 10))
    bounds = np.append(cohort.count_below(starts), cohort.size)
    bin_of = np.searchsorted(starts, sample.scores, side="right") - 1
    return pd.DataFrame(
        {
            "first": analysis.as_given(starts),
            "cases": np.bincount(bin_of[sample.labels], minlength=len(starts)),
            "controls": np.bincount(bin_of[~sample.labels], minlength=len(starts)),
            "expected": np.diff(bounds) * len(sample) / cohort.size,
        }
    )


def bandwidth_path(analysis: Analysis, target: Target, keys: tuple[str, ...]) -> pd.DataFrame:
    """ssROC's estimates from a quarter of the automatic bandwidth to four times it."""
    rows = []
    for bandwidth in analysis.automatic_bandwidth * _BANDWIDTH_FACTORS:
        settings = replace(analysis.settings, bandwidth=float(bandwidth), replicates=FEWEST_REPLICATES)
        part = method_result(fit_analysis(analysis.sample, analysis.cohort, settings), "ssROC", target)
        rows.append({"bandwidth": bandwidth} | {key: part.draws[key].estimate.item() for key in keys})
    return pd.DataFrame(rows)
