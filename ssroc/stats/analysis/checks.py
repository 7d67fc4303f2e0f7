"""The checks that speak up beside a result."""

from collections.abc import Iterator, Mapping

import numpy as np

from ssroc.stats.analysis.fitting import Model
from ssroc.stats.analysis.method_result import Reading, highest_ppv
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Gap
from ssroc.stats.inference.intervals import deviation
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import exact_percent, listed, percent, score_text
from ssroc.stats.roc.fit import Method
from ssroc.stats.roc.metrics import CORE, METRICS
from ssroc.stats.roc.operating_points import value_of
from ssroc.stats.roc.semi_supervised import has_few_unlabeled, uses_all_scores
from ssroc.stats.settings import TARGET_NAMES, Settings, Target

ENOUGH_OF_EACH = 10
_USUAL_BANDWIDTHS = (1 / 4, 2.5)  # times the automatic one
_FEWEST_IN_A_BAND = 4
_FAR_APART = 0.05
_FAR_APART_SES = 3.5
_OFF_TARGET = 0.005


def run_checks(model: Model, readings: Mapping[Method, Reading], target: Target) -> tuple[Notice, ...]:
    """Warnings first, then notes."""
    found = [
        *(() if model.sampling.set_aside else check_strata(model.cohort, model.settings)),
        *_check_sampling(model),
        *_check_probabilities(model),
        *_check_charts(model, readings["supROC"]),
        *_check_cutoff(model, readings[model.main_method], target),
        *_check_methods(model, readings, target),
        *_check_cohort(model, target),
    ]
    return tuple(sorted(found, key=lambda item: not item.serious))


def check_strata(cohort: Cohort, settings: Settings) -> Iterator[Notice]:
    cuts, ends = settings.oriented_strata, cohort.scores[[0, -1]]
    if len(idle := cuts[(cuts <= ends[0]) | (cuts > ends[1])]):
        lowest, highest = map(score_text, sorted(settings.sign * ends + 0.0))
        named = listed([score_text(cut) for cut in settings.sign * idle + 0.0])
        yield notice("strata_outside_scores", cuts=named, lowest=lowest, highest=highest)


def _check_sampling(model: Model) -> Iterator[Notice]:
    sampling = model.sampling
    if sampling.set_aside:
        yield notice("restricted_cohort", count=sampling.set_aside, remaining=model.cohort.size)
    elif model.settings.restrict:
        yield notice("nothing_restricted")
    if not sampling.looks_random:
        yield notice("not_random_sample")
    if not sampling.gaps:
        return
    coarse = model.cohort.levels is not None
    if sampling.blind is not None:
        consequence = (
            "What depends on those patients cannot be estimated, and any supROC figure describes the "
            "reviewed charts only. Review some of them, or restrict the cohort to the scores that were "
            "reviewed."
        )
    elif coarse:
        consequence = "ssROC borrows the nearest reviewed score’s rate, and its interval allows for any rate."
    else:
        consequence = (
            "ssROC fills the gap from the nearest charts, which may be wrong. Review some charts there."
        )
    yield notice(
        "unlabeled_level" if coarse else "unlabeled_range",
        ranges=listed([_describe(model, gap, coarse) for gap in sampling.gaps], "or"),
        share=percent(sum(gap.share for gap in sampling.gaps)),
        consequence=consequence,
    )


def _check_probabilities(model: Model) -> Iterator[Notice]:
    """Chances that look like bands of score. Only the user can say that they are."""
    charts = model.charts
    if "ssROC" not in model.fits or not model.fits["ssROC"].weighted:
        return
    starts = 1 + np.flatnonzero(~np.isclose(charts.weights[1:], charts.weights[:-1]))
    sizes = np.diff([0, *starts, len(charts)])
    if (
        len(starts)
        and sizes.min() >= _FEWEST_IN_A_BAND
        and (charts.scores[starts] > charts.scores[starts - 1]).all()
    ):
        cuts = listed([score_text(cut) for cut in np.sort(model.as_given(charts.scores[starts]))])
        yield notice("probabilities_follow_score", cuts=cuts)


def _describe(model: Model, gap: Gap, coarse: bool) -> str:
    low, high = map(score_text, sorted(model.as_given(np.array([gap.lowest, gap.highest]))))
    if low == high:
        return low if coarse else f"of {low}"
    return f"from {low} to {high}"


def _check_charts(model: Model, supervised: Reading) -> Iterator[Notice]:
    charts = model.charts
    for code, count in {"few_cases": charts.cases, "few_controls": charts.controls}.items():
        if count < ENOUGH_OF_EACH:
            yield notice(code, count=count, s="" if count == 1 else "s", enough=ENOUGH_OF_EACH)
    auc = model.fits[model.main_method].estimate.auc.item()
    if model.fits[model.main_method].blind is not None:
        auc = supervised.fit.estimate.auc.item()
    if auc < 0.5 - 1e-9:
        yield notice("auc_below_half", auc=auc, direction=model.settings.direction)
    if charts.scores[charts.labels].min() > charts.scores[~charts.labels].max():
        yield notice("perfect_separation")


def _check_cutoff(model: Model, reading: Reading, target: Target) -> Iterator[Notice]:
    scores, charts = model.cohort.scores, model.charts.scores
    if scores[0] == scores[-1]:
        yield notice("constant_score")
    elif reading.cutoff <= scores[0]:
        yield notice("everyone_flagged")
    elif reading.cutoff > scores[-1]:
        lowest, highest = map(score_text, sorted(model.as_given(scores[[0, -1]])))
        yield notice("no_one_flagged", lowest=lowest, highest=highest)
    elif reading.cutoff > charts[-1]:
        yield notice("one_sided_charts", side="flagged", metric="PPV")
    elif reading.cutoff <= charts[0]:
        yield notice("one_sided_charts", side="left unflagged", metric="NPV")
    levels = model.cohort.levels
    if target.kind == "threshold" or np.isnan(reading.cutoff) or (levels is not None and len(levels) <= 2):
        return
    if target.kind in ("youden", "ppv"):
        yield notice("chosen_cutoff")
    if target.kind in TARGET_NAMES:
        yield from _check_deployed(model, reading, target)


def _check_deployed(model: Model, reading: Reading, target: Target) -> Iterator[Notice]:
    """Whether the real cut-off has the rate that was asked for."""
    table = reading.fit.table_at(reading.fit.estimate, model.cohort.share_below([reading.cutoff]))
    actual = value_of(reading.points[0]._replace(table=table), target.kind).item()
    name = TARGET_NAMES[target.kind].replace("FPR", "false positive rate")
    details = {"name": name, "target": exact_percent(target.value), "actual": percent(actual)}
    to_spare = target.value - actual if target.kind == "fpr" else actual - target.value
    if to_spare < -_OFF_TARGET / 10:
        yield notice("target_missed", **details)
    elif to_spare > _OFF_TARGET and not reading.is_fixed and reading.cutoff > model.cohort.scores[0]:
        yield notice("tied_cutoff", **details)


def _check_methods(model: Model, readings: Mapping[Method, Reading], target: Target) -> Iterator[Notice]:
    for method, reading in readings.items():
        if target.kind == "ppv" and np.isnan(reading.cutoff) and reading.fit.blind is None:
            highest = percent(highest_ppv(reading.fit))
            yield notice(
                "target_unreachable", method=method, target=exact_percent(target.value), highest=highest
            )
    if model.bandwidth is not None and model.settings.bandwidth is not None:
        automatic = model.automatic_bandwidth
        if not _USUAL_BANDWIDTHS[0] <= model.bandwidth / automatic <= _USUAL_BANDWIDTHS[1]:
            yield notice("unusual_bandwidth", chosen=model.bandwidth, automatic=automatic)
    if "ssROC" in readings and (apart := _far_apart(readings["supROC"], readings["ssROC"])):
        yield notice("methods_disagree", metrics=listed(apart))
    if (interval := model.settings.interval) != "adjusted":
        keys = [metric.key for metric in CORE if metric.scale == "fraction"]
        missing = [
            f"{METRICS[key].name} ({method})"
            for method, reading in readings.items()
            for key, substituted in zip(
                keys,
                reading.spread(*keys).bounds(interval, model.settings.confidence).substituted,
                strict=True,
            )
            if substituted
        ]
        if missing:
            yield notice("interval_substituted", interval=interval, metrics=listed(missing))


def same_question(first: Reading, second: Reading) -> bool:
    """False where a coarse score is read at two different cut-offs, whose rates are not comparable."""
    return not (first.is_fixed or second.is_fixed) or first.cutoff == second.cutoff


def _far_apart(supervised: Reading, semi: Reading) -> list[str]:
    keys = ["auc", "prevalence", *(["tpr", "ppv", "npv"] if same_question(supervised, semi) else [])]
    first, second = supervised.spread(*keys), semi.spread(*keys)
    gap = np.abs(first.estimate - second.estimate)
    # supROC moves in steps that its replicates can miss, so the cautious ones set the yardstick.
    far = gap > np.maximum(_FAR_APART, _FAR_APART_SES * deviation(first.cautious - second.cautious))
    return [METRICS[key].name for key, is_far in zip(keys, far, strict=True) if is_far]


def _check_cohort(model: Model, target: Target) -> Iterator[Notice]:
    charts, cohort = model.charts, model.cohort
    if "ssROC" not in model.fits:
        yield notice("no_unlabeled")
    elif has_few_unlabeled(charts, cohort):
        yield notice("few_unlabeled", unlabeled=cohort.size - len(charts), labeled=len(charts))
    elif uses_all_scores(charts, cohort, model.sampling):
        yield notice("all_scores_used")
    if cohort.levels is None or target.kind == "threshold":
        return
    if len(cohort.levels) == 2:
        yield notice("yes_no_rule")
    elif len(cohort.levels) > 2:
        choices = {
            "fpr": "the loosest that stays within the FPR target (or the strictest, if none does)",
            "tpr": "the strictest that reaches the sensitivity target",
            "ppv": "the loosest that reaches the PPV target",
            "youden": "the one with the best Youden index",
        }
        yield notice("coarse_score", levels=len(cohort.levels), choice=choices[target.kind])
