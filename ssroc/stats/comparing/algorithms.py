"""Two or more scores for the same patients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.options import require_known
from ssroc.stats.analysis.checks import check_strata
from ssroc.stats.analysis.fitting import fit_analysis
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.shared import attributed, design_of
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import Design
from ssroc.stats.data.inputs import (
    as_labels,
    as_numbers,
    as_scores,
    by_name,
    require_aligned,
    require_same_length,
    require_within_limits,
)
from ssroc.stats.data.labeled import LabeledSample, chart_order
from ssroc.stats.data.surrogate_inputs import Given, as_surrogates
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.notices import notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import OPTIONS, Direction, OwnSettings, Settings, Target, require_choice

MOST_SCORES = 6
_METRICS = ("auc", "tpr", "ppv", "npv")

Columns = Mapping[str, ArrayLike] | pd.DataFrame


def compare(
    labeled_scores: Columns,
    labels: ArrayLike,
    unlabeled_scores: Columns | None = None,
    *,
    reference: str | None = None,
    primary: str | None = None,
    probabilities: ArrayLike | None = None,
    labeled_surrogates: Given = None,
    unlabeled_surrogates: Given = None,
    **options: Any,
) -> Comparison:
    """Paired differences between algorithms, each minus the reference, which is the last by default.

    Scores are given by name, as a dict or a DataFrame. A patient missing any of them (NaN) is left out and
    counted. The surrogates and `options` are as in `analyze`; `strata` are cut points on the first score.
    `direction` and `threshold` may each be a dict by score; a single value passes over a yes/no rule.
    `primary` names the one metric, chosen in advance, whose test is not adjusted for the others.

    Returns
    -------
    Comparison
        Each score's own result, and in `differences` each minus the reference.

    References
    ----------
    Each score is analysed as in Gao et al. (2024); see `analyze`. The pairing is described in docs/method.md.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth = rng.random(5000) < 0.3
    >>> scores = {"new": rng.normal(2.5 * truth), "old": rng.normal(0.5 * truth)}
    >>> reviewed = {name: score[:150] for name, score in scores.items()}
    >>> others = {name: score[150:] for name, score in scores.items()}
    >>> found = ssroc.compare(reviewed, truth[:150], others).differences
    >>> (found.query("metric == 'auc'").lower > 0).tolist()
    [True, True]
    """
    require_known("compare", options, OPTIONS)
    directions: Mapping[str, Direction]
    thresholds: Mapping[str, float]
    directions, thresholds = (
        options.pop(key) if isinstance(options.get(key), Mapping) else {}
        for key in ("direction", "threshold")
    )
    own = {
        name: OwnSettings(directions.get(name), thresholds.get(name)) for name in {**directions, **thresholds}
    }
    found = run_comparison(
        labeled_scores,
        labels,
        unlabeled_scores,
        reference,
        probabilities,
        Settings().with_options(**options),
        own,
        (labeled_surrogates, unlabeled_surrogates),
    )
    return replace(found, primary=primary)


def run_comparison(
    labeled_scores: Columns,
    labels: ArrayLike,
    unlabeled_scores: Columns | None,
    reference: str | None,
    probabilities: ArrayLike | None,
    settings: Settings,
    own: Mapping[str, OwnSettings] | None = None,
    surrogates: tuple[Given, Given] = (None, None),
) -> Comparison:
    labeled_scores, unlabeled_scores = by_name(labeled_scores), by_name(unlabeled_scores)
    names, own = _names(labeled_scores), own or {}
    reference = names[-1] if reference is None else reference
    require_choice("reference score", reference, tuple(names))
    for name in own:
        require_choice("score", name, tuple(names))
    labeled = _matrix("labeled", labeled_scores, names, {"labels": labels, "probabilities": probabilities})
    unlabeled = (
        np.empty((len(names), 0))
        if unlabeled_scores is None
        else _matrix("unlabeled", unlabeled_scores, names, {})
    )
    is_case = as_labels(labels, labeled.shape[1])
    for name, scores in zip(names, labeled, strict=True):
        if np.isnan(scores).all():
            raise InputError(f"No reviewed patient has a score in “{name}”. Choose another column.")
    kept, others_kept = (np.asarray(~np.isnan(scores).any(axis=0)) for scores in (labeled, unlabeled))
    is_case = as_labels(is_case[kept], kept.sum())
    require_within_limits(len(is_case), settings.replicates, len(names))

    everyone = np.hstack([labeled[:, kept], unlabeled[:, others_kept]])
    each = _settings_by_score(dict(zip(names, everyone, strict=True)), settings, own)
    everyone *= np.array([[one.sign] for one in each.values()])
    first = replace(each[names[0]], strata=settings.strata)
    charts = len(is_case)
    weights, design = design_of(
        everyone[0, :charts], is_case, everyone[0, charts:], probabilities, kept, first
    )
    read, others_read = as_surrogates(
        *surrogates,
        labeled_scores[names[0]],
        None if unlabeled_scores is None else unlabeled_scores[names[0]],
    )
    verdicts = read and read[kept], others_read and others_read[others_kept]
    results = _paired_results(everyone, is_case, weights, design, each, verdicts)

    warnings = [
        *check_strata(results[names[0]].analysis.cohort, first),
        *attributed({name: result.warnings for name, result in results.items()}),
    ]
    if not (kept.all() and others_kept.all()):
        warnings.insert(
            0, notice("incomplete_scores", labeled=int((~kept).sum()), unlabeled=int((~others_kept).sum()))
        )
    # A rate that the target fixes for every score cannot differ; the FPR that it costs can.
    fixed = None if any(result.main.is_fixed for result in results.values()) else settings.target.kind
    metrics = tuple("fpr" if key == fixed else key for key in _METRICS)
    counts = {name: result.counts for name, result in results.items()}
    return Comparison("score", results, counts, reference, tuple(warnings), metrics, settings)


def _names(scores: Columns) -> list[str]:
    if not isinstance(scores, Mapping | pd.DataFrame):
        raise InputError("Give the scores by name, as a dict or a DataFrame with one column an algorithm.")
    names = list(scores.keys())
    if not 2 <= len(set(names)) == len(names) <= MOST_SCORES:
        raise InputError(f"Give from 2 to {MOST_SCORES} different score columns to compare.")
    return names


def _matrix(which: str, scores: Columns, names: list[str], beside: Mapping[str, object]) -> Floats:
    if not isinstance(scores, Mapping | pd.DataFrame) or any(name not in scores for name in names):
        raise InputError(f"The {which} scores must have the same columns: {listed(list(map(str, names)))}.")
    require_aligned({f"{which} scores in “{name}”": scores[name] for name in names} | dict(beside))
    columns = [as_numbers(f"{which} scores in “{name}”", scores[name]) for name in names]
    for name, column in zip(names, columns, strict=True):
        require_same_length(f"in “{name}”", column, len(columns[0]), f"{which} scores in “{names[0]}”")
        as_scores(f"{which} scores in “{name}”", np.where(np.isnan(column), 0, column))
    return np.array(columns)


def is_flag(scores: Floats) -> bool:
    """Whether this is a rule coded 1 for yes and 0 for no."""
    return bool(np.isin(scores, (0, 1)).all())


def _settings_by_score(
    scores: Mapping[str, Floats], shared: Settings, own: Mapping[str, OwnSettings]
) -> dict[str, Settings]:
    """What is shared is meant for the scores, so a rule beside them is read as it stands."""
    are_flags = {
        name: is_flag(values) for name, values in scores.items() if not own.get(name, OwnSettings()).direction
    }
    each = {}
    for name, values in scores.items():
        asked, lowest, highest = own.get(name, OwnSettings()), values.min(), values.max()
        usual = "higher" if are_flags.get(name) and not all(are_flags.values()) else shared.direction
        target = Target() if lowest < highest and Cohort(np.sort(values)).is_rule else shared.target
        if asked.threshold is not None:
            target = Target("threshold", asked.threshold)
        one = each[name] = replace(shared, strata=(), direction=asked.direction or usual, target=target)
        least, most = sorted(one.sign * np.array([lowest, highest]))
        if target.kind == "threshold" and not least < one.sign * target.value <= most:
            raise InputError(
                f"The cut-off {target.value:g} lies outside the scores of “{name}”, which run from "
                f"{lowest:g} to {highest:g}. Give each score its own cut-off, or use an FPR target."
            )
    return each


def _paired_results(
    everyone: Floats,
    is_case: Booleans,
    weights: Floats,
    design: Design,
    each: Mapping[str, Settings],
    surrogates: tuple[Surrogates | None, Surrogates | None],
) -> dict[str, Result]:
    """Each patient keeps one weight in a replicate, whichever score the charts are sorted by."""
    labeled, first = everyone[:, : len(is_case)], next(iter(each.values()))
    read, others_read = surrogates
    order = np.lexsort((*(read.levels if read else ()), *labeled[:0:-1], weights, is_case, labeled[0]))
    labeled, is_case, weights, read = labeled[:, order], is_case[order], weights[order], read and read[order]
    # Pseudo-charts are not shared, or two scores that agree on every chart would be declared identical.
    draws = [
        Perturbation.draw(len(is_case), first.replicates, first.seed + index) for index in range(len(each))
    ]
    results = {}
    for index, (name, settings) in enumerate(each.items()):
        sample = LabeledSample.sort(
            labeled[index], is_case, weights, design.under(everyone[0], everyone[index]), read
        )
        rows = chart_order(labeled[index], is_case, weights, read)
        perturbation = replace(draws[index], order=rows, weight_seed=first.seed, normal=draws[0].normal)
        cohort = Cohort.pool(labeled[index], everyone[index, len(is_case) :], None, others_read)
        analysis = fit_analysis(sample, cohort, settings, perturbation)
        try:
            results[name] = Result.of(analysis, settings.target)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return results
