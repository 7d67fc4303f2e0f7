"""One score at one cut-off, across groups of patients."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.options import require_known
from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Integers
from ssroc.stats.comparing.comparison import Comparison, attributed, difference, require_whole_cohort
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import require_aligned, require_same_length
from ssroc.stats.data.sample import LabeledSample, Patients, Prepared
from ssroc.stats.data.surrogates import Given
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import OPTIONS, Settings, Target, require_choice
from ssroc.vocabulary import usual_spellings, value_key

FEWEST_OF_EACH = 5
MOST_GROUPS = 20
_NEEDS = f"{FEWEST_OF_EACH} reviewed cases and {FEWEST_OF_EACH} controls"
_METRICS = ("auc", "tpr", "fpr", "ppv", "npv")
# What a group's own analysis, at a cut-off that it is handed, would not say or could miss.
_ABOUT_THE_CUTOFF = {
    *("chosen_cutoff", "target_missed", "tied_cutoff", "coarse_score", "yes_no_rule", "everyone_flagged"),
    *("no_one_flagged", "strata_outside_scores", "not_random_sample", "unlabeled_range", "unlabeled_level"),
    *("auc_below_half", "methods_disagree", "unusual_bandwidth", "extreme_target"),
    *("surrogate_differs", "surrogate_part_not_random", "unread_strata"),
}


class CodedGroups(NamedTuple):
    names: list[str]
    """In order."""
    labeled: Integers
    unlabeled: Integers
    """Each patient's index among the names, or -1."""


def subgroups(
    labeled_scores: ArrayLike,
    labels: ArrayLike,
    unlabeled_scores: ArrayLike | None = None,
    *,
    labeled_groups: ArrayLike,
    unlabeled_groups: ArrayLike | None = None,
    reference: str | None = None,
    primary: str | None = None,
    probabilities: ArrayLike | None = None,
    labeled_surrogates: Given = None,
    unlabeled_surrogates: Given = None,
    **options: Any,
) -> Comparison:
    """Estimate each group's accuracy at one common cut-off, and its differences from a reference group.

    The cut-off is chosen on everyone. Each group is then recalibrated alone.

    Parameters
    ----------
    labeled_scores, labels : array_like of shape (n,)
        The reviewed patients' scores and labels, as in `analyze`.
    unlabeled_scores : array_like of shape (N,), optional
        The scores of everyone else in the cohort.
    labeled_groups : array_like of shape (n,)
        Each reviewed patient's group, of up to 20. A patient whose group is blank is left out and counted.
    unlabeled_groups : array_like of shape (N,), optional
        Everyone else's group.
    reference : str, optional
        The group that is subtracted from each of the others. The default has the most reviewed charts.
    primary : str, optional
        The one metric, chosen in advance, whose test is not adjusted for the other metrics.
    probabilities : array_like of shape (n,), optional
        Each reviewed patient's sampling probability.
    labeled_surrogates, unlabeled_surrogates : array_like, dict or DataFrame, optional
        Machine labels, as in `analyze`.
    **options
        Those of `analyze`, except `restrict` and `unlabeled_counts`.

    Returns
    -------
    Comparison
        Each group's own result, and in `differences` each minus the reference.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth, site = rng.random(5000) < 0.3, rng.choice(["north", "south"], 5000)
    >>> scores = rng.normal(1.5 * truth)
    >>> groups = {"labeled_groups": site[:200], "unlabeled_groups": site[200:]}
    >>> found = ssroc.subgroups(scores[:200], truth[:200], scores[200:], **groups, threshold=1)
    >>> {name: result.cutoff for name, result in found.results.items()}
    {'north': 1.0, 'south': 1.0}
    """
    require_known("subgroups", options, OPTIONS)
    settings, surrogates = Settings().with_options(**options), (labeled_surrogates, unlabeled_surrogates)
    require_aligned({"labeled scores": labeled_scores, "labels": labels, "groups": labeled_groups})
    require_aligned({"unlabeled scores": unlabeled_scores, "unlabeled groups": unlabeled_groups})
    patients = Patients.checked(labeled_scores, labels, unlabeled_scores, None, probabilities, surrogates)
    groups: tuple[ArrayLike, ArrayLike] = labeled_groups, [] if unlabeled_groups is None else unlabeled_groups
    coded = coded_groups(groups, len(patients.labeled), len(patients.unlabeled))
    return replace(run_subgroups(patients, coded, reference, settings), primary=primary)


def run_subgroups(
    patients: Patients,
    groups: CodedGroups,
    reference: str | None,
    settings: Settings,
    everyone: Result | None = None,
) -> Comparison:
    """`everyone` is the analysis of all the patients, if that has been done."""
    require_whole_cohort(settings)
    names, own, others = groups
    if reference is not None:
        reference = next((name for name in names if value_key(name) == value_key(str(reference))), reference)
    is_of_charts_alone = len(others) > 0 and (others < 0).all()
    members = {name: (own == index, others == index) for index, name in enumerate(names)}
    counts = {
        name: SampleSizes(
            int(rows.sum()),
            int(patients.labels[rows].sum()),
            int((rest if patients.counts is None else patients.counts[rest]).sum()),
        )
        for name, (rows, rest) in members.items()
    }
    known = everyone and everyone.analysis
    prepared = Prepared(known.sample, known.cohort, settings) if known else patients.prepared(settings)
    is_by_side = _is_by_side(*prepared)
    enough = [name for name in names if _has_enough(counts[name], is_by_side)]
    _require_enough(reference, names, enough)
    everyone = everyone or run(*prepared)
    whole, strata = everyone.analysis.sample, settings.strata
    stated = replace(patients.design, whole=whole.design, is_stated=whole.design.is_stated)
    if not is_by_side and (not whole.design.is_weighted or not patients.design.factors or is_of_charts_alone):
        # A chart keeps its weight in the whole cohort. Another column's strata are counted in each group.
        stated, strata = replace(stated, weights=whole.weights[np.argsort(whole.rows)], factors=()), ()
    patients = replace(patients, design=stated)
    if whole.design.is_by_score_bands and everyone.analysis.sampling.unestimable and not is_by_side:
        raise InputError("A stratum has no reviewed chart, so nothing can be compared. Review some in each.")
    if everyone.flagged is None:
        raise InputError(
            "No common cut-off can be chosen, as part of the cohort has no reviewed chart. Type a cut-off."
        )

    common = replace(settings, target=Target("threshold", everyone.cutoff), strata=strata)
    results: dict[str, Result | None] = dict.fromkeys(names)
    refusals = []
    for index, name in enumerate(names):
        if name in enough:
            # Recalibrated within the group: a pooled m would hide the very difference being looked for.
            seeded = replace(common, seed=settings.seed + index)
            try:
                results[name] = run(*patients.only(*members[name]).prepared(seeded))
            except InputError as error:
                refusals.append(notice("group_not_analysed", name=name, reason=error))
                if name == str(reference):
                    raise InputError(refusals[-1].message) from None

    analysed = {name: result for name, result in results.items() if result is not None}
    if not analysed:
        raise InputError(refusals[0].message)
    usual = max(analysed, key=lambda name: (counts[name].unlabeled > 0, counts[name].labeled))
    reference = usual if reference is None else str(reference)
    notices = {name: result.warnings for name, result in analysed.items()}
    warnings = [*refusals, *_about_the_cutoff(everyone, notices), *attributed(notices)]
    if small := [name for name in names if name not in enough]:
        needs = "one chart" if is_by_side else _NEEDS
        warnings.insert(0, notice("too_few_charts", groups=listed(small), needs=needs))
    blank = {
        "labeled": int((own < 0).sum()),
        "unlabeled": 0 if is_of_charts_alone else int((others < 0).sum()),
    }
    if any(blank.values()):
        warnings.insert(0, notice("blank_group", **blank))
    if is_of_charts_alone:
        warnings = [notice("groups_of_charts"), *(item for item in warnings if item.code != "no_unlabeled")]
    warnings.sort(key=lambda item: not item.serious)
    base = analysed[reference].by_method
    found = {
        (name, method): difference(part, base[method], _METRICS)
        for name, result in analysed.items()
        for method, part in result.by_method.items()
        if method in base and name != reference
    }
    comparison = Comparison("group", results, counts, reference, tuple(warnings), _METRICS, settings, found)
    return replace(comparison, everyone=everyone if is_by_side else None)


def _is_by_side(sample: LabeledSample, cohort: Cohort, settings: Settings) -> bool:
    """Whether only PPV or NPV can be known, as when every chart is a flagged patient's."""
    is_typed = settings.target.kind == "threshold"
    cutoff = settings.sign * settings.target.value if is_typed else cohort.scores[-1]
    is_one_sided = (is_typed or cohort.is_rule) and cohort.scores[0] < cutoff <= sample.scores[0]
    return bool(cohort.is_partial or is_one_sided)


def _about_the_cutoff(everyone: Result, groups: dict[str, tuple[Notice, ...]]) -> list[Notice]:
    said_of_all = set.intersection(*({item.code for item in notices} for notices in groups.values()))
    return [
        replace(item, message=f"All groups together: {item.message}")
        for item in everyone.warnings
        if item.code in _ABOUT_THE_CUTOFF - said_of_all
    ]


def _has_enough(counts: SampleSizes, is_by_side: bool) -> bool:
    if is_by_side:
        return counts.labeled > 0
    return min(counts.cases, counts.labeled - counts.cases) >= FEWEST_OF_EACH


def coded_groups(groups: tuple[ArrayLike, ArrayLike], labeled: int, unlabeled: int) -> CodedGroups:
    parts = [np.asarray(part, dtype=object).ravel() for part in groups]
    require_same_length("labeled groups", parts[0], labeled, "labeled scores")
    require_same_length("unlabeled groups", parts[1], unlabeled, "unlabeled scores")
    codes, values = pd.factorize(np.concatenate(parts))
    # One file may write a code as 1 and another as 1.0.
    texts = [re.sub(r"^(-?\d+)\.0+$", r"\1", str(value).strip()) for value in values]
    uses = pd.Series(np.bincount(codes[codes >= 0], minlength=len(texts)), texts).groupby(level=0).sum()
    texts = list(map(usual_spellings(dict(zip(uses.index, uses, strict=True))).__getitem__, texts))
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
    return CodedGroups(names, index[:labeled], index[labeled:])


def _require_enough(reference: str | None, names: list[str], enough: list[str]) -> None:
    if not enough:
        raise InputError(
            f"Every group has too few charts: each needs at least {_NEEDS}. Merge groups, or review more "
            "charts."
        )
    if reference is not None and str(reference) not in enough:
        require_choice("group", str(reference), tuple(names))
        raise InputError(f"The reference group has too few charts. Choose {listed(enough, 'or')}.")
