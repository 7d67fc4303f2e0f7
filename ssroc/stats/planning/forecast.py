"""How many charts a review will take and how wide its intervals will be, from its charts or assumptions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ssroc.stats.analysis.entry import analyze
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.effects.measures import RATIOS
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.planning.allocation import WorkingModel, topped_up
from ssroc.stats.planning.state import ReviewDesign, ReviewState
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_WAVE, StoppingRule
from ssroc.stats.planning.strata import Stratifiers, verdict_classes
from ssroc.stats.roc import RULE_METRICS
from ssroc.stats.settings import FEWEST_REPLICATES, Settings, is_number, require_fraction
from ssroc.stats.simulation.populations import Reader

STRATEGIES = ("supROC", "ssROC", "ssROC, targeted")
NO_SURROGATE = "ssROC, no surrogate"  # one more, in a plan that has a surrogate
_RANGE = (0.1, 0.9)
_TOTALS = 120  # that a forecast tries
_LARGEST_PLAN = 10_000
_WIDEST_LOG = 20  # keeps a ratio's factor finite


class Forecast(NamedTuple):
    """How many more charts the review will take. Each is None if that is more than can be read."""

    charts: int | None
    low: int | None
    high: int | None
    within_reach: dict[str, float]
    """For each metric, the half-width or factor to expect once as many as can be have been read."""


def assuming(state: ReviewState, prevalence: float | None) -> ReviewState:
    """For a forecast before the first verdict. An effect's precision turns on how many cases there are."""
    if prevalence is None:
        return state
    require_fraction("assumed prevalence", prevalence, 0.2)
    return state if state.resolved.any() else replace(state, assumed=state.model.at_prevalence(prevalence))


def forecast(state: ReviewState) -> Forecast:
    """In each draw of the working model, the fewest more charts at which every estimand would be met."""
    design, have, read = state.design, state.resolved, len(state.rows)
    left, kept = (
        design.strata.sizes - design.count(state.rows),
        (have.sum() + USUAL_WAVE) / (read + USUAL_WAVE),
    )
    most = min(design.stopping.limit - read, left.sum())
    more = np.unique(np.geomspace(1, most, _TOTALS).round()) if most > 0 else np.zeros(1)
    totals = have.sum() + kept * more
    errors = state.model.errors(design.estimands, design.target, in_each_draw=True)
    counts = topped_up(state.shares, have, have + kept * left, totals)
    variances = _scale(state)[:, None] ** 2 * errors.variances(counts)
    is_met = (variances <= state.allowed(errors)[..., None]).all(axis=1) & (totals >= FEWEST_CHARTS)
    needed = np.where(is_met.any(axis=1) & (most > 0), more[is_met.argmax(axis=1)], np.inf)
    found = np.quantile(needed, [0.5, *_RANGE], method="nearest")
    found = np.clip(
        (read + found) * [1, 1 / policy.FORECAST_LUCK, policy.FORECAST_LUCK] - read,
        1,
        np.where(np.isinf(found), np.inf, most),
    )
    found = np.zeros(3) if state.ending == "goal" else found
    charts, low, high = (int(count) if np.isfinite(count) else None for count in found)
    return Forecast(charts, low, high, _as_goals(state, variances[..., -1]))


def best_possible(state: ReviewState) -> dict[str, float]:
    """The half-widths to expect with every chart read, which the cohort's own sampling error sets."""
    design = state.design
    errors = state.model.errors(design.estimands, design.target, in_each_draw=True)
    return _as_goals(state, errors.variances(design.strata.sizes[None])[..., 0])


def _as_goals(state: ReviewState, variances: Floats) -> dict[str, float]:
    """From a row for each draw of the working model, the median half-width of each metric's worst group."""
    metrics = state.design.stopping.goal.metrics
    halves = state.critical_value * np.sqrt(np.median(variances, axis=0)).reshape(len(metrics), -1).max(
        axis=1
    )
    return {
        metric: float(np.exp(min(half, _WIDEST_LOG)) if metric in RATIOS else half)
        for metric, half in zip(metrics, halves, strict=True)
    }


def _scale(state: ReviewState) -> Floats:
    """The intervals so far show how far they are from what the model expects."""
    return np.asarray(
        np.clip(np.nan_to_num(state.halves / state.expected_halves, nan=1), 1 / policy.STOPPING_GUARD, 2)
    )


@dataclass(frozen=True, eq=False)
class Plan:
    metric: str
    confidence: float
    reviewed: int
    widths: pd.DataFrame
    """The expected width, upper less lower, for each total number of charts (rows) and strategy."""

    @classmethod
    def of(cls, state: ReviewState, alone: ReviewState | None = None, size: int | None = None) -> "Plan":
        """Plan for the first estimand. `alone` has no surrogate, and `size` overrides the cohort's."""
        design, have = state.design, state.resolved
        size = size or len(design.scores)
        largest = max(min(size, _LARGEST_PLAN), len(state.rows))
        totals = np.arange(min(max(have.sum(), FEWEST_CHARTS), largest), largest + 1)

        def widths(one: ReviewState, shares: Floats, *, is_supervised: bool = False) -> Floats:
            """What the scores say of the rest of the cohort, supROC must learn from its charts."""
            errors, sizes = one.errors, one.design.strata.sizes
            noise = errors.variances(topped_up(shares, one.resolved, sizes, totals))[0] - errors.cohort[0]
            rest = errors.cohort[0] * sizes.sum() / (totals if is_supervised else size)
            return np.asarray(2 * one.critical_value * np.sqrt(noise + rest))

        plain = alone or state
        found = [
            widths(plain, plain.design.strata.sizes, is_supervised=True),
            widths(state, design.strata.sizes),
            widths(state, state.shares),
        ]
        table = pd.DataFrame(
            dict(zip(STRATEGIES, found, strict=True)), pd.Index(totals.astype(int), name="charts")
        )
        if alone:
            table[NO_SURROGATE] = widths(alone, alone.design.strata.sizes)
        return cls(design.stopping.goal.metrics[0], design.stopping.confidence, int(have.sum()), table)

    def charts_for(self, width: float) -> dict[str, int | None]:
        """The total needed with each strategy, or None if that is beyond the plan."""
        enough = self.widths <= width
        return {
            str(name): int(enough.index[enough[name]][0]) if enough[name].any() else None for name in enough
        }


_PATIENTS = 30_000


def of_a_normal_score(
    prevalence: float, auc: float, settings: Settings, stopping: StoppingRule
) -> ReviewState:
    """It has one variance among cases and among controls."""
    require_fraction("assumed prevalence", prevalence, 0.2)
    if not (is_number(auc) and 0.5 <= auc < 1):
        raise InputError(f"The assumed AUC must be at least 0.5 and below 1, not {auc!r}. Try 0.85.")
    if settings.target.kind == "threshold" or settings.strata:
        raise InputError(
            "Before there are labels a score means nothing to the plan. Use an FPR or sensitivity target."
        )
    cases = int(np.clip(round(prevalence * _PATIENTS), 1, _PATIENTS - 1))
    labels = np.arange(_PATIENTS) < cases
    scores = np.concatenate([ndtri((np.arange(count) + 0.5) / count) for count in (cases, _PATIENTS - cases)])
    scores += np.sqrt(2) * ndtri(auc) * labels
    target = {settings.target.kind: settings.target.value or True}
    cutoff = analyze(scores, labels, replicates=FEWEST_REPLICATES, **target).cutoff  # type: ignore[arg-type]
    fixed = settings.with_options(threshold=cutoff, direction="higher")
    return knowing(ReviewState(ReviewDesign(scores, fixed, stopping)), labels)


def of_an_analysis(result: Result, stopping: StoppingRule) -> tuple[ReviewState | None, ReviewState]:
    """With the surrogate, if it used one, and without. A large cohort is thinned evenly."""
    analysis = result.analysis
    sample, cohort, model = analysis.sample, analysis.cohort, analysis.surrogate_model
    if cohort.size == len(sample) or cohort.is_partial:
        raise InputError("Planning needs the scores of unreviewed patients. Add the cohort file.")
    point = {} if np.isnan(result.cutoff) else {"threshold": result.main.cutoff}
    settings, count = analysis.settings.with_options(**point, direction="higher"), cohort.size - len(sample)
    ranks = (np.arange(min(count, _PATIENTS)) + 0.5) / min(count, _PATIENTS)

    def state(others: Floats, verdicts: Integers | None = None) -> ReviewState:
        design = ReviewDesign(np.append(sample.scores, others), settings, stopping, Stratifiers(verdicts))
        return ReviewState(design, None, np.arange(len(sample)), sample.labels.astype(float))

    alone = state(cohort.score_at(ranks * cohort.size))
    if model is None:
        return None, alone
    others = model.others
    order = np.argsort(others.scores, kind="stable")
    rows = order[np.searchsorted(np.cumsum(others.patients[order]), ranks * others.size)]
    read = replace(model.own, levels=np.hstack([model.own.levels, others.surrogates.levels[:, rows]]))
    return state(others.scores[rows], verdict_classes(read.only([model.most_telling]))), alone


def with_reader(state: ReviewState, reader: Reader) -> ReviewState:
    """Its verdicts are simulated, on labels that follow the working model."""
    design, rng = state.design, np.random.default_rng(0)
    places = design.strata.place_of(np.arange(len(design.scores)), design.turned)
    labels = rng.random(len(places)) < state.model.risk_of(places)
    stratifiers = replace(design.stratifiers, verdicts=reader(design.turned, labels, rng).astype(np.int64))
    return knowing(replace(state, design=replace(design, stratifiers=stratifiers), analyse=None), labels)


def knowing(state: ReviewState, labels: Booleans) -> ReviewState:
    strata = state.design.strata
    places = strata.place_of(np.arange(len(labels)), state.design.turned)
    return replace(state, assumed=WorkingModel.fit(strata, places, labels))


_REVIEWS = 21


class Sides(NamedTuple):
    """A number for each side of a rule."""

    unflagged: int
    flagged: int


def expected_widths(
    charts: Sides, patients: Sides, ppv: float, missed: float, confidence: float = 0.95
) -> dict[str, float]:
    """Of the median review, for the metrics that it can give. `missed` is a share of the true cases."""
    require_fraction("assumed PPV", ppv, 0.8)
    require_fraction("assumed share missed", missed, 0.2)
    cases_missed = patients.flagged * ppv * missed / (1 - missed)
    if charts.unflagged and cases_missed > patients.unflagged:
        raise InputError("That would be more missed cases than there are unflagged patients. Assume fewer.")
    rates = np.repeat([cases_missed / max(patients.unflagged, 1), ppv], charts)
    scores, rng, widths = np.repeat([0, 1], charts), np.random.default_rng(0), []
    for _ in range(_REVIEWS):
        result = analyze(
            scores,
            rng.random(len(rates)) < rates,
            [0, 1],
            unlabeled_counts=np.subtract(patients, charts),
            strata=[1] if all(charts) and charts != patients else None,
            threshold=1,
            confidence=confidence,
        )
        widths.append([one.upper - one.lower for one in result.main.estimates(RULE_METRICS).values()])
    known = {key: own[~np.isnan(own)] for key, own in zip(RULE_METRICS, np.transpose(widths), strict=True)}
    return {key: float(np.median(own)) for key, own in known.items() if len(own)}
