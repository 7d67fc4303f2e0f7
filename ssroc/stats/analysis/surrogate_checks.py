"""The checks on surrogates: who was read, and whether the charts' values are like everyone else's."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, kolmogorov, xlogy

from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.data.surrogates import NOT_READ, Surrogate, Surrogates, Unreviewed
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed, percent
from ssroc.stats.recalibration.surrogate_model import FEWEST_READ_CHARTS, usable_columns

_LEVEL = 0.005  # of each test
_MANY_UNREAD = 0.1  # of the charts
_HARMLESS_SHIFT = 0.02  # in the share of patients under any score
_SCORE_BANDS = (1 / 2, 0.8)
_NUMBER_BANDS = (1 / 4, 1 / 2, 3 / 4)


def check_surrogates(analysis: Analysis) -> Iterator[Notice]:
    own, others, model = analysis.sample.surrogates, analysis.cohort.unreviewed, analysis.surrogate_model
    if own is None or others is None:
        return
    used = model.own.names if model else []
    for index, column in enumerate(own.columns):
        one, rest = own.only([index]), others.only([index])
        if column.name not in used:
            yield _why_unused(one, rest, len(analysis.sample))
        if _matches_labels(column, one.levels[0], analysis.sample):
            yield notice("surrogate_matches_label", name=column.name, charts=int(one.is_read.sum()))
        if column.name in used and _chance_of_such_values(analysis, one, rest.read) < _LEVEL:
            yield notice("surrogate_differs", name=column.name)
    if model is None:
        return
    names = listed([f"“{name}”" for name in used], "or")
    if (unread := int(np.count_nonzero(~model.own.is_read))) > _MANY_UNREAD * len(analysis.sample):
        yield notice("surrogate_missing_for_charts", names=names, unread=unread, charts=len(analysis.sample))
    if (read := model.others.read_count) < others.size:
        code = "surrogate_partial" if _looks_random(analysis, model.others) else "surrogate_part_not_random"
        yield notice(code, read=read, size=others.size, share=percent(read / others.size, 0))
    if analysis.settings.bandwidth is not None and analysis.cohort.levels is None:
        yield notice("bandwidth_unused")


def _why_unused(own: Surrogates, others: Unreviewed, charts: int) -> Notice:
    (column,), read, read_charts = own.columns, others.read_count, int(own.is_read.sum())
    if read_charts < FEWEST_READ_CHARTS:
        reason = (
            f"only {read_charts:,} of the {charts:,} reviewed charts have a value, too few to learn how far "
            "it can be trusted. Have the same source judge the reviewed charts too"
        )
    elif len(column) < 2:
        reason = "it has the same value for everyone. Choose another column"
    elif usable_columns(own, others):
        reason = "too few patients have a value in every surrogate. Use fewer of them"
    else:
        reason = (
            f"{f'only {read:,} unreviewed patients have' if read else 'no unreviewed patient has'} a value, "
            "and it can only help by speaking for patients whose charts no one read. Have the same source "
            "judge a random part of the cohort, ideally ten patients for each reviewed chart"
        )
    return notice("surrogate_unused", name=column.name, reason=reason)


def _matches_labels(column: Surrogate, levels: Integers, sample: LabeledSample) -> bool:
    is_read = levels != NOT_READ
    cases, controls = levels[is_read & sample.labels], levels[is_read & ~sample.labels]
    if is_read.sum() < FEWEST_READ_CHARTS or not (len(cases) and len(controls)):
        return False
    if column.categories:
        return not np.isin(cases, controls).any()
    return bool(cases.min() > controls.max() or cases.max() < controls.min())


def _chance_of_such_values(analysis: Analysis, own: Surrogates, others: Unreviewed) -> float:
    """A likelihood-ratio test of reviewed against unreviewed, within bands of score."""
    sample, (column,) = analysis.sample, own.columns
    patients = others.patients
    group = np.arange(len(column))
    if not column.categories:
        sizes = np.bincount(others.surrogates.levels[0], patients, len(column))
        group = np.searchsorted(_NUMBER_BANDS, (np.cumsum(sizes) - sizes / 2) / sizes.sum())
    cuts = np.unique([*analysis.cohort.cutoff(_SCORE_BANDS), *sample.design.cuts])
    shape = len(cuts) + 1, int(group.max()) + 1

    def table(scores: Floats, levels: Integers, weights: Floats) -> Floats:
        cells = np.searchsorted(cuts, scores, side="right") * shape[1] + group[levels]
        return np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape).astype(float)

    scores, weights = sample.scores[own.is_read], sample.weights[own.is_read]
    band = np.searchsorted(cuts, scores, side="right")
    for members in (band == index for index in np.unique(band)):
        weights[members] *= effective_count(weights[members]) / weights[members].sum()
    seen = np.array(
        [
            table(scores, own.levels[0, own.is_read], weights),
            table(others.scores, others.surrogates.levels[0], patients),
        ]
    )
    by_status, by_value = seen.sum(axis=2), seen.sum(axis=0)
    statistic = 2 * sum(
        sign * xlogy(part, part).sum()
        for sign, part in ((1, seen), (-1, by_status), (-1, by_value), (1, by_value.sum(axis=1)))
    )
    df = (((by_value > 0).sum(axis=1) - 1) * (by_status > 0).all(axis=0)).sum()
    return float(chdtrc(df, max(statistic, 0))) if df else 1


def _looks_random(analysis: Analysis, others: Unreviewed) -> bool:
    """Kolmogorov-Smirnov, of the scores of those who were read against all the unreviewed patients'."""
    grid = Grid.over(analysis.cohort, 200)
    read, everyone = (
        np.cumsum(np.bincount(grid.cell_of(part.scores), part.counts, len(grid.lowest))) / part.size
        for part in (others.read, others)
    )
    distance, count = np.abs(read - everyone).max(), others.read.size
    chance = kolmogorov(distance * np.sqrt(count * others.size / (others.size - count)))
    return bool(distance < _HARMLESS_SHIFT or chance > _LEVEL)
