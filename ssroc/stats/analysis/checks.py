"""The checks that speak up beside a result, on the charts, the operating point and any surrogates."""

from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np
from scipy.special import chdtrc, kolmogorov, xlogy

from ssroc.stats.analysis.estimators import Method, has_few_unlabeled, highest_ppv, uses_all_scores
from ssroc.stats.analysis.fitting import Analysis, MethodResult
from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.data.surrogates import NOT_READ, Surrogate, Surrogates, Unreviewed
from ssroc.stats.inference import policy
from ssroc.stats.notices import GAP_CONSEQUENCES, REAL_CUTOFFS, Notice, notice
from ssroc.stats.numerals import counted, exact_percent, listed, percent, score_text
from ssroc.stats.published import se
from ssroc.stats.recalibration.surrogates import FEWEST_READ_CHARTS, usable_among
from ssroc.stats.roc import CORE, METRICS, table_metrics
from ssroc.stats.settings import TARGET_NAMES, Settings, Target

ENOUGH_OF_EACH = 10
_USUAL_BANDWIDTHS = (1 / 4, 1.5)  # times the automatic one; past 1.5, the bias starts to cost coverage
_FEWEST_ERRORS = 3  # charts that a target expects on the wrong side of the cut-off
_FEWEST_IN_A_BAND = 4
_ALONE_SHARE = 0.03  # of the cohort
_HEAVY = 0.15  # of the cohort, resting on one chart
_FAR_APART = 0.05
_FAR_APART_SES = 3.5
_OFF_TARGET = 0.005
_NEAR, _STEEP_RISE = 0.025, 0.2  # of the cohort, on each side of the cut-off; and in the risk across that


def run_checks(
    analysis: Analysis, by_method: Mapping[Method, MethodResult], target: Target
) -> tuple[Notice, ...]:
    if analysis.cohort.is_partial:
        return (*_check_sampling(analysis), *_check_sides(analysis), *check_surrogates(analysis))
    return (
        *(() if analysis.sampling.set_aside else check_strata(analysis.cohort, analysis.settings)),
        *_check_sampling(analysis),
        *_check_probabilities(analysis),
        *_check_charts(analysis, by_method["supROC"]),
        *_check_cutoff(analysis, by_method[analysis.main_method], target),
        *_check_methods(analysis, by_method, target),
        *_check_cohort(analysis, by_method[analysis.main_method], target),
        *check_surrogates(analysis),
    )


def check_strata(cohort: Cohort, settings: Settings) -> Iterator[Notice]:
    cuts, ends = settings.oriented_strata, cohort.scores[[0, -1]]
    if len(idle := cuts[(cuts <= ends[0]) | (cuts > ends[1])]):
        lowest, highest = map(score_text, sorted(settings.sign * ends + 0.0))
        named = listed([score_text(cut) for cut in settings.sign * idle + 0.0])
        yield notice("strata_outside_scores", cuts=named, lowest=lowest, highest=highest)


def _check_sampling(analysis: Analysis) -> Iterator[Notice]:
    sampling = analysis.sampling
    if sampling.set_aside:
        yield notice("restricted_cohort", count=sampling.set_aside, remaining=analysis.cohort.size)
    elif analysis.settings.restrict:
        yield notice("nothing_restricted")
    if not sampling.looks_random:
        yield notice("not_random_sample")
    if analysis.sample.design.unsampled_share:
        yield notice("unread_strata", share=percent(analysis.sample.design.unsampled_share))
    if (heaviest := analysis.sample.weights.max()) > max(_HEAVY * len(analysis.sample), 2):
        yield notice("heavy_chart", share=percent(heaviest / len(analysis.sample), 0))
    if not sampling.gaps:
        return
    ends = (sorted(analysis.as_given(np.array([gap.lowest, gap.highest]))) for gap in sampling.gaps)
    texts = (tuple(map(score_text, pair)) for pair in ends)
    yield notice(
        sampling.gap_notice,
        ranges=listed([f"of {low}" if low == high else f"from {low} to {high}" for low, high in texts], "or"),
        share=percent(sum(gap.share for gap in sampling.gaps)),
        consequence=GAP_CONSEQUENCES["unestimable" if sampling.unestimable else sampling.gap_notice],
    )


def _check_sides(analysis: Analysis) -> Iterator[Notice]:
    scores = analysis.sample.scores
    if 0 < (flagged := np.count_nonzero(scores == scores[-1])) < ENOUGH_OF_EACH:
        yield notice("few_flagged", charts=counted(int(flagged), "reviewed chart"), enough=ENOUGH_OF_EACH)
    yield notice("flagged_only" if scores[0] == scores[-1] else "no_totals")


def _check_probabilities(analysis: Analysis) -> Iterator[Notice]:
    """Chances that look like bands of score. Only the user can say that they are."""
    sample = analysis.sample
    is_smoothed = analysis.risk is not None and analysis.recalibration.smooths
    if not sample.design.is_weighted or sample.design.strata is not None or not is_smoothed:
        return
    starts = 1 + np.flatnonzero(~np.isclose(sample.weights[1:], sample.weights[:-1]))
    are_apart = (sample.scores[starts] > sample.scores[starts - 1]).all()
    if len(starts) and are_apart and np.diff([0, *starts, len(sample)]).min() >= _FEWEST_IN_A_BAND:
        cuts = listed([score_text(cut) for cut in np.sort(analysis.as_given(sample.scores[starts]))])
        yield notice("probabilities_follow_score", cuts=cuts)


def _check_charts(analysis: Analysis, supervised: MethodResult) -> Iterator[Notice]:
    sample = analysis.sample
    for code, count in {"few_cases": sample.cases, "few_controls": sample.controls}.items():
        if count < ENOUGH_OF_EACH:
            yield notice(
                code,
                count=f"only {count}" if count else "no",
                s="s" if count != 1 else "",
                enough=ENOUGH_OF_EACH,
            )
    auc = analysis.fits[analysis.main_method].estimate.auc.item()
    if analysis.fits[analysis.main_method].unestimable is not None:
        auc = supervised.fit.estimate.auc.item()
    if auc < 0.5 - 1e-9:
        yield notice("auc_below_half", auc=auc, direction=analysis.settings.direction)
    if sample.is_separated:
        yield notice("perfect_separation")


def _check_cutoff(analysis: Analysis, part: MethodResult, target: Target) -> Iterator[Notice]:
    scores, sample = analysis.cohort.scores, analysis.sample.scores
    if scores[0] == scores[-1]:
        yield notice("constant_score")
    elif part.cutoff <= scores[0]:
        yield notice("everyone_flagged")
    elif part.cutoff > scores[-1]:
        lowest, highest = map(score_text, sorted(analysis.as_given(scores[[0, -1]])))
        yield notice("no_one_flagged", lowest=lowest, highest=highest)
    elif part.cutoff > sample[-1]:
        yield notice("one_sided_charts", side="flagged", metric="PPV")
    elif part.cutoff <= sample[0]:
        yield notice("one_sided_charts", side="left unflagged", metric="NPV")
    elif not np.isnan(part.cutoff):
        yield from _check_near_cutoff(analysis, part)
    if target.kind == "threshold" or np.isnan(part.cutoff) or analysis.cohort.is_rule:
        return
    if target.kind in ("youden", "ppv"):
        yield notice("chosen_cutoff")
    if target.kind in TARGET_NAMES:
        yield from _check_deployed(analysis, part, target)
    if target.kind in ("fpr", "tpr") and not part.is_fixed:
        yield from _check_target(analysis.sample, part.cutoff, target)


def _check_near_cutoff(analysis: Analysis, part: MethodResult) -> Iterator[Notice]:
    sample, risk = analysis.sample, analysis.risk
    is_flagged = sample.scores >= part.cutoff
    if (flagged := int(is_flagged.sum())) < ENOUGH_OF_EACH:
        yield notice("few_flagged", charts=counted(flagged, "reviewed chart"), enough=ENOUGH_OF_EACH)
    missed = np.count_nonzero(sample.labels & ~is_flagged)
    if sample.design.is_simple_random and missed == 1 and sample.cases > ENOUGH_OF_EACH:
        yield notice("one_case_missed")
    if risk and analysis.recalibration.name == "spline" and not analysis.surrogate_model:
        edge = analysis.cohort.share_below(part.cutoff)
        below, above = np.interp([edge - _NEAR, edge + _NEAR], risk.cells.middles, risk.estimate)
        if above - below > _STEEP_RISE:
            yield notice("steep_rise", remedy="" if sample.design.is_adaptive else " Use the kernel.")


def _check_target(sample: LabeledSample, cutoff: float, target: Target) -> Iterator[Notice]:
    """A target is placed by the few charts that it gets wrong: flagged controls, or missed cases."""
    is_fpr = target.kind == "fpr"
    group, rate = (~sample.labels, target.value) if is_fpr else (sample.labels, 1 - target.value)
    beyond = sample.weights[(sample.scores >= cutoff) == is_fpr]
    # Where that side was reviewed more densely, each chart stands for fewer patients.
    charts = sample.weights[group].sum() / (beyond if len(beyond) else sample.weights[[-is_fpr]]).mean()
    if group.sum() >= ENOUGH_OF_EACH and rate * charts < _FEWEST_ERRORS - 1e-9:
        loosest = min(np.ceil(200 * _FEWEST_ERRORS / charts) / 200, 0.5)
        yield notice(
            "extreme_target",
            name=TARGET_NAMES[target.kind],
            target=exact_percent(target.value),
            errors=rate * charts,
            group=counted(int(group.sum()), "reviewed control" if is_fpr else "reviewed case"),
            advice=f"{exact_percent(loosest)} or more" if is_fpr else f"{exact_percent(1 - loosest)} or less",
        )


def _check_deployed(analysis: Analysis, part: MethodResult, target: Target) -> Iterator[Notice]:
    """Whether the real cut-off has the rate that was asked for."""
    table = part.fit.table_at(part.fit.estimate, analysis.cohort.share_below([part.cutoff]))
    actual = table_metrics(table)[target.kind].item()
    name = TARGET_NAMES[target.kind].replace("FPR", "false positive rate")
    details = {"name": name, "target": exact_percent(target.value), "actual": percent(actual)}
    to_spare = target.value - actual if target.kind == "fpr" else actual - target.value
    if to_spare < -_OFF_TARGET / 10:
        yield notice("target_missed", **details)
    elif to_spare > _OFF_TARGET and not part.is_fixed and part.cutoff > analysis.cohort.scores[0]:
        yield notice("tied_cutoff", **details)


def _check_methods(
    analysis: Analysis, by_method: Mapping[Method, MethodResult], target: Target
) -> Iterator[Notice]:
    for method, part in by_method.items():
        if target.kind == "ppv" and np.isnan(part.cutoff) and part.fit.unestimable is None:
            highest = percent(highest_ppv(part.fit))
            yield notice(
                "target_unreachable", method=method, target=exact_percent(target.value), highest=highest
            )
    if analysis.bandwidth is not None and analysis.settings.bandwidth is not None:
        automatic = analysis.automatic_bandwidth
        if not _USUAL_BANDWIDTHS[0] <= analysis.bandwidth / automatic <= _USUAL_BANDWIDTHS[1]:
            yield notice("unusual_bandwidth", chosen=analysis.bandwidth, automatic=automatic)
    if "ssROC" in by_method and (apart := _far_apart(by_method["supROC"], by_method["ssROC"])):
        yield notice("methods_disagree", metrics=listed(apart))
    if analysis.settings.is_published_interval:
        interval = analysis.settings.interval
        keys = [metric.key for metric in CORE if metric.scale == "fraction"]
        missing = [
            f"{METRICS[key].name} ({method})"
            for method, part in by_method.items()
            for key, substituted in zip(
                keys,
                part.spread(*keys).bounds(interval, analysis.settings.confidence).substituted,
                strict=True,
            )
            if substituted
        ]
        if missing:
            yield notice("interval_substituted", interval=interval, metrics=listed(missing))
        if (
            (risk := analysis.risk)
            and analysis.settings.recalibration == "kernel"
            and not analysis.surrogate_model
        ):
            share = risk.cells.shares[risk.support < policy.ALONE].sum()
            if share > _ALONE_SHARE:
                yield notice("isolated_charts", interval=interval, share=percent(share, 0))


def same_question(first: MethodResult, second: MethodResult) -> bool:
    """False where a coarse score is read at two different cut-offs, whose rates are not comparable."""
    return not (first.is_fixed or second.is_fixed) or first.cutoff == second.cutoff


def _far_apart(supervised: MethodResult, semi: MethodResult) -> list[str]:
    keys = ["auc", "prevalence", *(["tpr", "ppv", "npv"] if same_question(supervised, semi) else [])]
    first, second = supervised.spread(*keys), semi.spread(*keys)
    gap = np.abs(first.estimate - second.estimate)
    # supROC moves in steps that its replicates can miss, so the posteriors set the yardstick.
    far = gap > np.maximum(_FAR_APART, _FAR_APART_SES * se(first.draws.posterior - second.draws.posterior))
    return [METRICS[key].name for key, is_far in zip(keys, far, strict=True) if is_far]


def _check_cohort(analysis: Analysis, part: MethodResult, target: Target) -> Iterator[Notice]:
    sample, cohort = analysis.sample, analysis.cohort
    if "ssROC" not in analysis.fits:
        yield notice("no_unlabeled")
    elif has_few_unlabeled(sample, cohort):
        yield notice("few_unlabeled", unlabeled=cohort.size - len(sample), labeled=len(sample))
    elif uses_all_scores(analysis.recalibration, analysis.sampling):
        yield notice("all_scores_used")
    if target.kind == "threshold" or cohort.scores[0] == cohort.scores[-1]:
        return
    if cohort.is_rule:
        yield notice("yes_no_rule")
    elif part.is_fixed and not np.isnan(part.cutoff):
        levels = len(analysis.recalibration.bins(cohort.scores))
        yield notice("coarse_score", levels=levels, choice=REAL_CUTOFFS[target.kind])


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
        reason = "too few patients have a value both in it and in the other machine labels"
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
    grid = Grid.over(analysis.cohort, _CELLS)
    # The outer cuts set apart the charts that have no read patient to be compared with.
    fixed = [np.nextafter(others.scores.max(), np.inf), *sample.design.cuts]
    others = others.tallied(np.union1d(grid.lowest, fixed))
    patients, group = others.patients, np.arange(len(column))
    if not column.categories:
        sizes = np.bincount(others.surrogates.levels[0], patients, len(column))
        group = np.searchsorted(_NUMBER_BANDS, (np.cumsum(sizes) - sizes / 2) / sizes.sum())
    cells = np.searchsorted(_cumulative(grid, others) / others.size, _SCORE_BANDS)
    cuts = np.union1d(grid.lowest[cells], fixed)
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
