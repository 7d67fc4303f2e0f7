"""A corrected effect, from arrays or files; and for a rule with no cohort, from each group's totals."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssroc.io.dataset.additions.counts import by_rows_alone
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.attributes import shared_columns
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.io.question import listed
from ssroc.options import require_known
from ssroc.stats.analysis.entry import gathered, run
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Integers
from ssroc.stats.data.design import StatedDesign
from ssroc.stats.data.inputs import require_aligned, require_same_length
from ssroc.stats.data.sample import Patients
from ssroc.stats.data.surrogates import Given
from ssroc.stats.effects.fitting import run_effect
from ssroc.stats.effects.groups import (
    NeedsTotalsError,
    TotalsError,
    TwoGroups,
    as_amounts,
    role_of,
    two_groups,
)
from ssroc.stats.effects.result import Effect
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.stats.notices import Notice
from ssroc.stats.settings import OPTIONS, Settings, require_whole
from ssroc.vocabulary import value_key
from ssroc.workflow.effect_columns import condition_of, read_groups
from ssroc.workflow.study import GroupTotals

PerPatient: TypeAlias = str | ArrayLike | tuple[ArrayLike, ArrayLike] | None


def effect(
    labeled_scores: ArrayLike | Dataset,
    labels: ArrayLike | None = None,
    unlabeled_scores: ArrayLike | None = None,
    *,
    exposure: PerPatient = None,
    outcome: PerPatient = None,
    weight: PerPatient = None,
    person_time: PerPatient = None,
    drop_blank: bool = False,
    totals: Mapping[Any, tuple[int, int]] | None = None,
    probabilities: ArrayLike | None = None,
    unlabeled_counts: ArrayLike | None = None,
    labeled_surrogates: Given = None,
    unlabeled_surrogates: Given = None,
    **options: Any,
) -> Effect:
    """Correct a study's risk ratio, risk difference and odds ratio for the algorithm's errors.

    The errors may differ between the two groups. Nothing but `weight` adjusts for confounding.

    Parameters
    ----------
    labeled_scores, labels, unlabeled_scores
        As in `analyze`: three arrays, or what `load` returned.
    exposure, outcome : str, array_like or pair of array_like
        Give `exposure` if the phenotype is the outcome, or `outcome` if it is the exposure. With what `load`
        returned, it is a two-valued column, or a condition such as "sex=male" or "stage>2". With arrays, it
        is every patient's value, the reviewed ones first; or a pair, theirs and the others'. The exposed are
        those with a yes, a 1 or True, and otherwise with the value that sorts last.
    weight, person_time : str, array_like or pair of array_like, optional
        Likewise: the study's weights, such as propensity weights; and each patient's time at risk, for a rate
        ratio. Both need the phenotype to be the outcome.
    drop_blank : bool, default False
        Leave out the patients who have no exposure or outcome. Otherwise they are an error.
    totals : dict, optional
        For a yes/no rule with no cohort: by group, its patients and how many of them are flagged. Both
        include the reviewed patients.
    probabilities, unlabeled_counts, labeled_surrogates, unlabeled_surrogates
        As in `analyze`.
    **options
        Those of `analyze`, except `restrict`. The operating point says who is flagged, for the uncorrected
        effect.

    Returns
    -------
    Effect
        Each measure uncorrected, from the charts only, and corrected; and the accuracy in each group.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

    Notes
    -----
    The estimator is augmented inverse probability weighting, and its interval holds the cohort's own sampling
    error as well as the review's. docs/method.md has the formulas.

    Examples
    --------
    The exposure does nothing in this simulated cohort, but it raises the score:

    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth, exposed = rng.random(20_000) < 0.2, rng.random(20_000) < 0.5
    >>> scores = rng.normal(2.5 * truth + 0.7 * exposed)
    >>> found = ssroc.effect(scores[:400], truth[:400], scores[400:], exposure=exposed, threshold=1.5)
    >>> ratios = found.to_frame().set_index(["metric", "method"]).loc["risk_ratio"]
    >>> ratios.eval("lower < 1 < upper")[["uncorrected", "corrected"]].tolist()
    [False, True]
    """
    require_known("effect", options, OPTIONS)
    role, data = role_of(exposure, outcome), labeled_scores
    given = {role: outcome if exposure is None else exposure, "weight": weight, "person_time": person_time}
    given = {name: value for name, value in given.items() if value is not None}
    arrays = labels, unlabeled_scores, unlabeled_counts, probabilities
    patients, settings, told = gathered(data, *arrays, (labeled_surrogates, unlabeled_surrogates), options)
    named = {name: value for name, value in given.items() if isinstance(value, str)}
    if named and (len(named) < len(given) or not isinstance(data, Dataset)):
        raise InputError("Name every column, with what load() returned; or give every column as an array.")
    if named and isinstance(data, Dataset):
        groups = read_groups(data, EffectColumns(**named, drop_blank=drop_blank))
    else:
        groups = _of_arrays(given, patients, (data, unlabeled_scores), drop_blank)
    if totals is None:
        return run_effect(patients, groups, run(*patients.prepared(settings), told))
    if isinstance(data, Dataset):
        require_fit_for_totals(data, _as_totals(totals), drop_blank)
    return _with_totals(patients, groups, _as_totals(totals), settings, told)


def effect_of(
    dataset: Dataset, columns: EffectColumns, totals: Sequence[GroupTotals], everyone: Result
) -> Effect:
    """`everyone` is the data set's own analysis."""
    groups, settings = read_groups(dataset, columns), everyone.analysis.settings
    if totals:
        require_fit_for_totals(dataset, totals, columns.drop_blank)
        return _with_totals(Patients.of(dataset), groups, totals, settings, everyone.about_data)
    patients = Patients.of(by_rows_alone(dataset))
    if dataset.unlisted is not None:  # which say nothing of the groups, and so only weight the charts
        everyone = run(*patients.prepared(replace(settings, strata=())), everyone.about_data)
    return run_effect(patients, groups, everyone)


def _of_arrays(
    given: dict[str, Any], patients: Patients, scores: tuple[object, object], drop_blank: bool
) -> TwoGroups:
    charts, columns = len(patients.labels), {}
    for name, values in given.items():
        if isinstance(values, tuple) and len(values) == 2 and np.ndim(values[0]):
            require_aligned({"labeled scores": scores[0], f"values of {name}": values[0]})
            require_aligned({"unlabeled scores": scores[1], f"values of {name}": values[1]})
            require_same_length(f"reviewed patients' values of {name}", values[0], charts, "labeled scores")
            columns[name] = pd.concat(map(pd.Series, values), ignore_index=True)
        else:
            if not len(patients.unlabeled):
                require_aligned({"labeled scores": scores[0], f"values of {name}": values})
            columns[name] = values
    size = charts + len(patients.unlabeled)
    groups = two_groups(size, columns.get("exposure"), columns.get("outcome"), drop_blank=drop_blank)
    if patients.counts is not None and len(columns) > 1:
        raise InputError("Weights and person-time need a row for each patient. Leave out the counts.")
    weights, times = (
        as_amounts(name, columns.get(name.replace("-", "_")), groups) for name in ("weight", "person-time")
    )
    return replace(groups, weights=weights, person_time=times)


# Each group's totals, for a rule with no cohort.


def groups_for_totals(dataset: Dataset, columns: EffectColumns) -> TwoGroups | None:
    """The groups, if the score is a yes/no rule and no cohort has the column for both its sides."""
    with suppress(InputError):
        is_shared = condition_of(dataset, columns).column in shared_columns(dataset)
        is_listed = is_shared and dataset.unlisted is None and not dataset.unlabeled_scores.all()
        if np.isin(dataset.labeled_scores, (0, 1)).all() and not is_listed:
            return read_groups(dataset, replace(columns, weight=None, person_time=None))
    return None


def totals_of(totals: Sequence[GroupTotals], group: str) -> GroupTotals | None:
    return next((one for one in totals if value_key(one.group) == value_key(group)), None)


def summed(totals: Sequence[GroupTotals]) -> tuple[int, int]:
    return sum(one.patients for one in totals), sum(one.flagged for one in totals)


def require_fit_for_totals(dataset: Dataset, totals: Sequence[GroupTotals], drop_blank: bool) -> None:
    said, (patients, flagged) = dataset.choices, summed(totals)
    if said.only:
        raise TotalsError("Each group’s totals cannot be used with a filter.")
    whole = said.cohort_size or patients, said.cohort_flagged or flagged
    if len(totals) == 2 and not drop_blank and whole != (patients, flagged):
        raise TotalsError(
            f"The groups’ totals add up to {flagged:,} flagged of {patients:,}, but the cohort was given as "
            f"{whole[1]:,} of {whole[0]:,}. Correct whichever is wrong."
        )


def _as_totals(totals: Mapping[Any, tuple[int, int]]) -> list[GroupTotals]:
    try:
        return [GroupTotals(str(group), *both) for group, both in totals.items()]
    except (AttributeError, TypeError):
        raise InputError(
            'Give the totals by group, as in {"male": (5200, 610), "female": (4800, 390)}.'
        ) from None


def _with_totals(
    patients: Patients,
    groups: TwoGroups,
    totals: Sequence[GroupTotals],
    settings: Settings,
    told: Sequence[Notice],
) -> Effect:
    """The totals become four rows of counts. Unless stated otherwise, the four are also the strata."""
    charts, design = len(patients.labels), patients.design
    flags, members = patients.labeled.astype(np.int64), groups.members[:charts]
    if not np.isin(patients.labeled, (0, 1)).all() or settings.sign < 0:
        raise TotalsError("Each group’s totals are for a rule that flags with a yes or a 1.")
    if len(groups.members) > charts and not patients.unlabeled.all() and not design.has_totals:
        raise TotalsError("The cohort gives each group’s totals already.")
    if groups.weights is not None or groups.person_time is not None:
        raise TotalsError("Weights and person-time need a row for each patient, and not totals.")
    cells = 2 * members + flags
    if any(
        len(np.unique([cells, factor[:charts]], axis=1)[0]) > len(np.unique(cells))
        for factor in design.factors
    ):
        raise TotalsError("The charts were picked by another column, whose totals are not known.")
    counts = _unreviewed(groups, totals, np.bincount(cells[members >= 0], minlength=4).reshape(2, 2))
    kept, sides = members >= 0, np.arange(4)
    is_random = design.is_stated and not design.factors and design.weights is None and not flags.all()
    weights = None if design.weights is None else design.weights[kept]
    strata = () if is_random or weights is not None else (np.append(flags[kept], sides % 2),)
    whole = Patients(
        patients.labeled[kept],
        patients.labels[kept],
        (sides % 2).astype(float),
        counts,
        design=StatedDesign(strata, weights, is_stated=True),
    )
    if strata and np.isin(np.flatnonzero(counts), cells).all():
        whole = replace(whole, design=replace(whole.design, factors=(np.append(cells[kept], sides),)))
    settings = settings.with_options(strata=(), threshold=1)
    everyone = run(*whole.prepared(settings), tuple(one for one in told if one.code != "design_assumed"))
    return run_effect(whole, replace(groups, members=np.append(members[kept], sides // 2)), everyone)


def _unreviewed(groups: TwoGroups, totals: Sequence[GroupTotals], charts: Integers) -> np.ndarray:
    """By group and flag. `charts` are the reviewed patients, likewise."""
    by_group = [totals_of(totals, name) for name in groups.names]
    if len(totals) != 2 or None in by_group:
        raise NeedsTotalsError(f"Give the two totals once for each of the groups {listed(groups.names)}.")
    found = []
    for name, own, (unflagged, flagged) in zip(groups.names, by_group, charts.tolist(), strict=True):
        assert own is not None
        require_whole(f"number of patients in the group “{name}”", own.patients, 1, MAX_COUNTED_PATIENTS)
        require_whole(f"number flagged in the group “{name}”", own.flagged, 0, own.patients)
        found += [own.patients - own.flagged - unflagged, own.flagged - flagged]
        if min(found) < 0:
            raise InputError(
                f"The charts of the group “{name}” hold {flagged:,} flagged and {unflagged:,} unflagged "
                f"patients, which does not fit {own.flagged:,} flagged of {own.patients:,}. Correct the "
                f"totals; they include the reviewed patients."
            )
    return np.array(found)
