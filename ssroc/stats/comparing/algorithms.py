"""Two or more scores for the same patients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.stats.analysis import settings_from
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.charts import (
    Charts,
    as_labels,
    as_numbers,
    as_scores,
    require_same_length,
    require_within_limits,
)
from ssroc.stats.cohort import Cohort
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.shared import attributed, design_weights
from ssroc.stats.errors import InputError
from ssroc.stats.model import fit_model
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed
from ssroc.stats.perturbation import Perturbation
from ssroc.stats.result import Result
from ssroc.stats.settings import Settings, Target, require_choice

MOST_SCORES = 6
_METRICS = ("auc", "tpr", "ppv", "npv")

Columns = Mapping[str, ArrayLike] | pd.DataFrame


def compare(
    labeled_scores: Columns,
    labels: ArrayLike,
    unlabeled_scores: Columns | None = None,
    *,
    reference: str | None = None,
    probabilities: ArrayLike | None = None,
    **options: Any,
) -> Comparison:
    """Paired differences between algorithms, each minus the reference, which is the last by default.

    Scores are given by name, as a dict or a DataFrame. A patient missing any of them (NaN) is left out and
    counted. `options` are those of `analyze`; `strata` are cut points on the first score.
    """
    return run_comparison(
        labeled_scores, labels, unlabeled_scores, reference, probabilities, settings_from(**options)
    )


def run_comparison(
    labeled_scores: Columns,
    labels: ArrayLike,
    unlabeled_scores: Columns | None,
    reference: str | None,
    probabilities: ArrayLike | None,
    settings: Settings,
) -> Comparison:
    names = _names(labeled_scores)
    reference = names[-1] if reference is None else reference
    require_choice("reference score", reference, tuple(names))
    labeled = settings.sign * _matrix("labeled", labeled_scores, names)
    unlabeled = (
        np.empty((len(names), 0))
        if unlabeled_scores is None
        else _matrix("unlabeled", unlabeled_scores, names)
    )
    unlabeled *= settings.sign
    is_case = as_labels(labels, labeled.shape[1])
    for name, scores in zip(names, labeled, strict=True):
        if np.isnan(scores).all():
            raise InputError(f"No reviewed patient has a score in “{name}”. Choose another column.")
    kept, others_kept = (np.asarray(~np.isnan(scores).any(axis=0)) for scores in (labeled, unlabeled))
    labeled, unlabeled, is_case = (
        labeled[:, kept],
        unlabeled[:, others_kept],
        as_labels(is_case[kept], kept.sum()),
    )
    require_within_limits(len(is_case), settings.replicates * len(names))
    weights = design_weights(labeled[0], is_case, unlabeled[0], probabilities, kept, settings)

    results = _paired_results(names, labeled, is_case, unlabeled, weights, settings)
    warnings: list[Notice] = attributed({name: result.warnings for name, result in results.items()})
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


def _matrix(which: str, scores: Columns, names: list[str]) -> Floats:
    if not isinstance(scores, Mapping | pd.DataFrame) or any(name not in scores for name in names):
        raise InputError(f"The {which} scores must have the same columns: {listed(list(map(str, names)))}.")
    columns = [as_numbers(f"{which} scores in “{name}”", scores[name]) for name in names]
    for name, column in zip(names, columns, strict=True):
        require_same_length(f"in “{name}”", column, len(columns[0]), f"{which} scores in “{names[0]}”")
        as_scores(f"{which} scores in “{name}”", np.where(np.isnan(column), 0, column))
    return np.array(columns)


def _paired_results(
    names: list[str],
    labeled: Floats,
    is_case: Booleans,
    unlabeled: Floats,
    weights: Floats,
    settings: Settings,
) -> dict[str, Result]:
    """Each patient keeps one weight in a replicate, whichever score the charts are sorted by."""
    order = np.lexsort((*labeled[:0:-1], weights, is_case, labeled[0]))
    labeled, is_case, weights = labeled[:, order], is_case[order], weights[order]
    shared = Perturbation.draw(len(is_case), settings.replicates, settings.seed)
    results = {}
    for index, name in enumerate(names):
        rows = np.lexsort((weights, is_case, labeled[index]))
        cohort = Cohort.pool(labeled[index], unlabeled[index])
        is_rule = cohort.levels is not None and len(cohort.levels) == 2
        own = replace(settings, strata=(), target=Target() if is_rule else settings.target)
        if (
            own.target.kind == "threshold"
            and not cohort.scores[0] < own.sign * own.target.value <= cohort.scores[-1]
        ):
            raise InputError(
                f"The cut-off {own.target.value:g} lies outside the scores of “{name}”. A typed cut-off "
                "suits only scores on one scale: compare these at an FPR or sensitivity target."
            )
        perturbation = replace(shared, weights=shared.weights[:, rows], seed=shared.seed + index)
        model = fit_model(
            Charts(labeled[index, rows], is_case[rows], weights[rows]), cohort, own, perturbation
        )
        try:
            results[name] = Result.of(model, own.target)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return results
