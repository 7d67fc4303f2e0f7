"""Two or more scores for the same patients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.options import require_known
from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.fitting import fit_analysis
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats
from ssroc.stats.comparing.comparison import Comparison, attributed, difference, require_whole_cohort
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import (
    as_labels,
    as_numbers,
    as_scores,
    by_name,
    require_aligned,
    require_same_length,
    require_within_limits,
)
from ssroc.stats.data.sample import Patients, Prepared
from ssroc.stats.data.surrogates import Given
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
    """Compare algorithms on the same patients, by paired differences.

    Parameters
    ----------
    labeled_scores : dict of array_like, or DataFrame
        Each algorithm's scores of the n reviewed patients, by name. A patient who lacks any of them (NaN) is
        left out and counted.
    labels : array_like of shape (n,)
        1 or True for each case, and 0 or False for each control.
    unlabeled_scores : dict of array_like, or DataFrame, optional
        The same scores of everyone else in the cohort.
    reference : str, optional
        The algorithm that is subtracted from each of the others. The default is the last.
    primary : str, optional
        The one metric, chosen in advance, whose test is not adjusted for the other metrics.
    probabilities : array_like of shape (n,), optional
        Each reviewed patient's sampling probability.
    labeled_surrogates, unlabeled_surrogates : array_like, dict or DataFrame, optional
        Machine labels, as in `analyze`.
    **options
        Those of `analyze`, except `restrict` and `unlabeled_counts`. `strata` are cut points of the first
        score. `direction` and `threshold` may each be a dict by name; a single value passes over a
        yes/no rule.

    Returns
    -------
    Comparison
        Each score's own result, and in `differences` each minus the reference.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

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
        name: OwnSettings(directions.get(name), thresholds.get(name)) for name in [*directions, *thresholds]
    }
    settings = Settings().with_options(**options)
    columns = (by_name(labeled_scores), by_name(unlabeled_scores))
    names = _names(columns[0])
    labeled = _matrix("labeled", columns[0], names, {"labels": labels, "probabilities": probabilities})
    unlabeled = labeled[:, :0] if columns[1] is None else _matrix("unlabeled", columns[1], names, {})
    first, others = columns[0][names[0]], None if columns[1] is None else columns[1][names[0]]
    surrogates = labeled_surrogates, unlabeled_surrogates
    patients = Patients.checked(first, labels, others, None, probabilities, surrogates, as_numbers)
    scores = dict(zip(names, np.hstack([labeled, unlabeled]), strict=True))
    return replace(run_comparison(scores, patients, reference, settings, own), primary=primary)


def run_comparison(
    scores: Mapping[str, Floats],
    patients: Patients,
    reference: str | None,
    settings: Settings,
    own: Mapping[str, OwnSettings],
) -> Comparison:
    """Each of the `scores` is every patient's, the charts first."""
    require_whole_cohort(settings)
    names, everyone, charts = _names(scores), np.array(list(scores.values())), len(patients.labels)
    reference = names[-1] if reference is None else reference
    require_choice("reference score", reference, tuple(names))
    for name in own:
        require_choice("score", name, tuple(names))
    for name in (name for name in names if np.isnan(scores[name][:charts]).all()):
        raise InputError(f"No reviewed patient has a score in “{name}”. Choose another column.")
    kept, others_kept = np.split(~np.isnan(everyone).any(axis=0), [charts])
    # Ties in one score are broken by the others, so that the order of the rows changes nothing.
    rows = np.flatnonzero(kept)[np.lexsort(everyone[:0:-1, :charts][:, kept])]
    everyone = everyone[:, np.append(rows, charts + np.flatnonzero(others_kept))]
    patients = patients.only(rows, others_kept)
    require_within_limits(
        charts := len(as_labels(patients.labels, len(rows))), settings.replicates, len(names)
    )

    scores = dict(zip(names, everyone, strict=True))
    each = _settings_by_score(scores, settings, own)
    first = each[names[0]] = replace(each[names[0]], strata=settings.strata)
    cuts = first.oriented_strata
    bands = [np.searchsorted(cuts, first.sign * everyone[0], side="right")] if len(cuts) else []
    prepared = {}
    for name, one in each.items():
        design = replace(
            patients.design, factors=(*patients.design.factors, *([] if one is first else bands))
        )
        labeled, unlabeled = np.split(scores[name], [charts])
        prepared[name] = replace(patients, labeled=labeled, unlabeled=unlabeled, design=design).prepared(one)
    paired = _paired_results(prepared)
    # What is shown of each score is what `analyze` gives. The published intervals stay the paired ones.
    results = paired | {name: run(*prepared[name]) for name in names[1:] if settings.interval == "adjusted"}

    warnings = attributed({name: result.warnings for name, result in results.items()})
    if not (kept.all() and others_kept.all()):
        warnings.insert(
            0, notice("incomplete_scores", labeled=int((~kept).sum()), unlabeled=int((~others_kept).sum()))
        )
    # A rate that the target fixes for every score cannot differ; the FPR that it costs can.
    fixed = None if any(result.main.is_fixed for result in results.values()) else settings.target.kind
    metrics = tuple("fpr" if key == fixed else key for key in _METRICS)
    counts = {name: result.counts for name, result in results.items()}
    base, turned = paired[reference].by_method, {name: each[name].sign * scores[name] for name in names}
    found = {
        (name, method): difference(part, base[method], metrics, (turned[name], turned[reference]))
        for name in set(names) - {reference}
        for method, part in paired[name].by_method.items()
    }
    return Comparison("score", results, counts, reference, tuple(warnings), metrics, settings, found)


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


def _paired_results(prepared: Mapping[str, Prepared]) -> dict[str, Result]:
    """Each patient keeps one weight in a replicate, whichever score the charts are sorted by."""
    first, _, shared = next(iter(prepared.values()))
    draws, results = Perturbation.draw(len(first), shared.replicates, shared.seed), {}
    for index, (name, (sample, cohort, settings)) in enumerate(prepared.items()):
        # Priors are not shared, or two scores that agree on every chart would be declared identical.
        own = Perturbation.draw(len(first), shared.replicates, shared.seed + index)
        order = np.argsort(first.rows)[sample.rows]
        own = replace(own, order=order, weight_seed=shared.seed, normal=draws.normal)
        try:
            results[name] = Result.of(fit_analysis(sample, cohort, settings, own), settings.target)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return results
