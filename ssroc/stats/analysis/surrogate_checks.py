"""The checks on surrogates: who was read, and whether the charts' values are like everyone else's."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from scipy.special import chdtrc, kolmogorov, xlogy

from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Grid
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.data.surrogates import NOT_READ, Surrogate, Surrogates, Unreviewed
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed, percent
from ssroc.stats.recalibration.surrogates import FEWEST_READ_CHARTS, usable_among

_LEVEL = 0.005  # of each test
_MANY_UNREAD = 0.03  # of the charts
_HARMLESS_SHIFT = 0.02  # in the share of patients under any score
_SCORE_BANDS = (1e-12, 1 / 2, 0.8)  # of the patients who were read
_CELLS = 200
_NUMBER_BANDS = (1 / 4, 1 / 2, 3 / 4)


def check_surrogates(analysis: Analysis) -> Iterator[Notice]:
    own, others, model = analysis.sample.surrogates, analysis.cohort.unreviewed, analysis.surrogate_model
    if own is None or others is None or not analysis.sample.has_both:
        return
    used = model.own.names if model else []
    for index, column in enumerate(own.columns):
        one, rest = own.only([index]), others.only([index])
        if column.name not in used:
            yield _why_unused(one, rest, len(analysis.sample))
        if _matches_labels(column, one.levels[0], analysis.sample):
            yield notice("surrogate_matches_label", name=column.name, charts=int(one.is_read.sum()))
        if column.name in used and _chance_of_such_values(analysis, one, rest.read) < _LEVEL:
            yield _why_different(one, rest.read)
    if model is None:
        return
    if (unread := int(np.count_nonzero(~model.own.is_read))) > _MANY_UNREAD * len(analysis.sample):
        patchy = (model.own.levels == NOT_READ).any(axis=1)
        names = listed([f"“{name}”" for name in compress(used, patchy)], "or")
        yield notice("surrogate_missing_for_charts", names=names, unread=unread, charts=len(analysis.sample))
    if (read := model.others.read_count) < others.size:
        code = "surrogate_partial" if _looks_random(analysis, model.others) else "surrogate_part_not_random"
        names = listed([f"“{name}”" for name in used])
        yield notice(code, read=read, size=others.size, names=names)
    if analysis.settings.bandwidth is not None:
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
    elif usable_among(own, others):
        reason = "too few patients have a value both in it and in the other surrogates"
    else:
        reason = (
            f"{f'only {read:,} unreviewed patients have' if read else 'no unreviewed patient has'} a value, "
            "and it can only help by speaking for patients whose charts no one read. Have the same source "
            "judge a random part of the cohort, ideally ten patients for each reviewed chart"
        )
    return notice("surrogate_unused", name=column.name, reason=reason)


def _why_different(own: Surrogates, others: Unreviewed) -> Notice:
    (column,), levels = own.columns, own.levels[0, own.is_read]
    if column.categories:
        shares = np.bincount(others.surrogates.levels[0], others.patients, len(column)) / others.size
        unmet = np.where(np.isin(np.arange(len(column)), levels), 0, shares)
        if (1 - unmet.max()) ** len(levels) < _LEVEL:
            value = column.categories[np.argmax(unmet)]
            return notice(
                "surrogate_value_unmet", name=column.name, value=value, share=percent(unmet.max(), 0)
            )
    return notice("surrogate_differs", name=column.name)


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
    patients, group = others.patients, np.arange(len(column))
    if not column.categories:
        sizes = np.bincount(others.surrogates.levels[0], patients, len(column))
        group = np.searchsorted(_NUMBER_BANDS, (np.cumsum(sizes) - sizes / 2) / sizes.sum())
    grid = Grid.over(analysis.cohort, _CELLS)
    # The outer cuts set apart the charts that have no read patient to be compared with.
    cells = np.searchsorted(_cumulative(grid, others) / others.size, _SCORE_BANDS)
    cuts = np.unique([*grid.lowest[cells], np.nextafter(others.scores.max(), np.inf), *sample.design.cuts])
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
    if sample.design.is_weighted:  # a review that favoured one verdict left fewer of it behind
        seen[1] += table(scores, own.levels[0, own.is_read], np.ones(len(scores)))
    by_status, by_value = seen.sum(axis=2), seen.sum(axis=0)
    statistic = 2 * sum(
        sign * xlogy(part, part).sum()
        for sign, part in ((1, seen), (-1, by_status), (-1, by_value), (1, by_value.sum(axis=1)))
    )
    df = (((by_value > 0).sum(axis=1) - 1) * (by_status > 0).all(axis=0)).sum()
    return float(chdtrc(df, max(statistic, 0))) if df else 1


def _cumulative(grid: Grid, patients: Unreviewed) -> Floats:
    return np.cumsum(
        np.bincount(grid.cell_of(patients.scores), patients.counts, len(grid.lowest)), dtype=float
    )


def _looks_random(analysis: Analysis, others: Unreviewed) -> bool:
    """Kolmogorov-Smirnov, on the scores. The charts may have been drawn from the part read, or beside it."""
    grid = Grid.over(analysis.cohort, _CELLS)
    charts = np.cumsum(np.bincount(grid.cell_of(analysis.sample.scores), minlength=len(grid.lowest)))
    counted = np.array([_cumulative(grid, others.read), _cumulative(grid, others)])
    for part, whole in (counted, counted + charts):
        distance = np.abs(part / part[-1] - whole / whole[-1]).max()
        chance = kolmogorov(distance * np.sqrt(part[-1] * whole[-1] / (whole[-1] - part[-1])))
        if distance < _HARMLESS_SHIFT or chance > _LEVEL:
            return True
    return False
