"""One score at one cut-off, across groups of patients."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.stats.analysis import prepare, run, settings_from
from ssroc.stats.arrays import Integers
from ssroc.stats.charts import Charts, as_labels, as_scores, require_same_length
from ssroc.stats.cohort import Cohort
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.shared import attributed, design_weights
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.numerals import listed
from ssroc.stats.result import Counts, Result
from ssroc.stats.settings import Settings, Target, require_choice

FEWEST_OF_EACH = 5
MOST_GROUPS = 20
_METRICS = ("auc", "tpr", "fpr", "ppv", "npv")


def subgroups(
    labeled_scores: ArrayLike,
    labels: ArrayLike,
    unlabeled_scores: ArrayLike | None = None,
    *,
    labeled_groups: ArrayLike,
    unlabeled_groups: ArrayLike | None = None,
    reference: str | None = None,
    probabilities: ArrayLike | None = None,
    **options: Any,
) -> Comparison:
    """Each group's accuracy at one common cut-off, and its differences from a reference group.

    The cut-off is chosen on everyone, by the `options` of `analyze`. The reference is by default the group
    with the most reviewed charts. Patients with a blank group are left out and counted.
    """
    groups: tuple[ArrayLike, ArrayLike] = labeled_groups, [] if unlabeled_groups is None else unlabeled_groups
    return run_subgroups(
        labeled_scores, labels, unlabeled_scores, groups, reference, probabilities, settings_from(**options)
    )


def run_subgroups(
    labeled_scores: ArrayLike,
    labels: ArrayLike,
    unlabeled_scores: ArrayLike | None,
    groups: tuple[ArrayLike, ArrayLike],
    reference: str | None,
    probabilities: ArrayLike | None,
    settings: Settings,
) -> Comparison:
    labeled = settings.sign * as_scores("labeled scores", labeled_scores)
    unlabeled = settings.sign * as_scores(
        "unlabeled scores", [] if unlabeled_scores is None else unlabeled_scores
    )
    is_case = as_labels(labels, len(labeled))
    names, own, others = _encode(groups, len(labeled), len(unlabeled))
    weights = design_weights(
        labeled, is_case, unlabeled, probabilities, np.ones(len(labeled), bool), settings
    )
    everyone = run(
        *prepare(labeled_scores, labels, unlabeled_scores, settings.direction, probabilities=probabilities),
        settings,
    )
    if everyone.flagged is None:
        raise InputError(
            "No common cut-off can be chosen, as part of the cohort has no reviewed chart. Type a cut-off."
        )

    common = replace(settings, target=Target("threshold", everyone.cutoff), strata=())
    results: dict[str, Result | None] = {}
    counts = {}
    for index, name in enumerate(names):
        rows, rest = own == index, unlabeled[others == index]
        counts[name] = Counts(int(rows.sum()), int(is_case[rows].sum()), len(rest))
        results[name] = None
        if min(counts[name].cases, counts[name].labeled - counts[name].cases) >= FEWEST_OF_EACH:
            # Recalibrated within the group: a pooled m would hide the very difference being looked for.
            charts = Charts.sort(labeled[rows], is_case[rows], weights[rows] / weights[rows].mean())
            results[name] = run(
                charts, Cohort.pool(labeled[rows], rest), replace(common, seed=settings.seed + index)
            )

    analysed = {name: result for name, result in results.items() if result is not None}
    warnings = attributed({name: result.warnings for name, result in analysed.items()})
    if small := [name for name in names if name not in analysed]:
        warnings.insert(0, notice("too_few_charts", groups=listed(small), fewest=FEWEST_OF_EACH))
    if (own < 0).any() or (others < 0).any():
        warnings.insert(
            0, notice("blank_group", labeled=int((own < 0).sum()), unlabeled=int((others < 0).sum()))
        )
    return Comparison(
        "group", results, counts, _reference(reference, names, analysed), tuple(warnings), _METRICS, settings
    )


def _encode(
    groups: tuple[ArrayLike, ArrayLike], labeled: int, unlabeled: int
) -> tuple[list[str], Integers, Integers]:
    """The groups' names, and each patient's index among them or -1."""
    parts = [np.asarray(part, dtype=object).ravel() for part in groups]
    require_same_length("labeled groups", parts[0], labeled, "labeled scores")
    require_same_length("unlabeled groups", parts[1], unlabeled, "unlabeled scores")
    codes, values = pd.factorize(np.concatenate(parts))
    # One file may write a code as 1 and another as 1.0.
    texts = [re.sub(r"^(-?\d+)\.0+$", r"\1", str(value).strip()) for value in values]
    names = sorted(set(texts) - {""})
    if len(names) > MOST_GROUPS:
        raise InputError(
            f"The group column has {len(names):,} different values, and the limit is {MOST_GROUPS}. "
            "Band it first, as age into two or three ranges."
        )
    if len(names) < 2:
        raise InputError(
            "The group column has fewer than two values, so there is nothing to compare. Choose another."
        )
    index = np.array([*(names.index(text) if text else -1 for text in texts), -1])[codes]
    return names, index[:labeled], index[labeled:]


def _reference(wanted: str | None, names: list[str], analysed: dict[str, Result]) -> str:
    advice = f"at least {FEWEST_OF_EACH} reviewed cases and {FEWEST_OF_EACH} controls"
    if not analysed:
        raise InputError(
            f"Every group has too few charts: each needs {advice}. Merge groups, or review more charts."
        )
    if wanted is None:
        return max(analysed, key=lambda name: (len(analysed[name].readings), analysed[name].counts.labeled))
    require_choice("group", str(wanted), tuple(names))
    if str(wanted) not in analysed:
        raise InputError(
            f"The reference group has too few charts: it needs {advice}. Choose "
            f"{listed(list(analysed), 'or')}."
        )
    return str(wanted)
