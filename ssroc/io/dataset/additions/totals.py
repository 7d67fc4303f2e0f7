"""A cohort that is known only by two totals: its size, and how many of it a rule flags."""

from dataclasses import replace

import numpy as np

from ssroc.io.dataset.additions.picked import Part, codes_of, parts_of, values_of
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import TOTALS
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans
from ssroc.stats.notices import notice
from ssroc.vocabulary import name_key


def without_lone_side(dataset: Dataset) -> Dataset:
    """A list of the flagged is no cohort for charts of both kinds, until the others have been counted."""
    said = dataset.choices
    if not said.flagged_list or said.cohort_size or dataset.labeled_scores.all():
        return dataset
    note = "The listed patients who were not reviewed are used only once the cohort’s size is given."
    return _charts_alone(replace(dataset, notes=(*dataset.notes, note)))


def with_totals(dataset: Dataset) -> Dataset:
    said = dataset.choices
    if said.flagged_only and not (dataset.labeled_scores == 1).all():
        problem = (
            f"Column {quoted(dataset.score_name)} does not show a yes or 1 for every chart. For flagged "
            "charts of a score, give its cut-off instead."
        )
        raise Question(problem, "flagged_only", remedies={"Go by that column": {"flagged_only": False}})
    if not (said.cohort_size or said.cohort_flagged):
        return dataset
    if said.only or said.named("probability"):
        raise _refusal("The totals cannot be used with a filter or with sampling probabilities.")
    if not (said.flagged_list or dataset.is_one_file):
        raise _refusal("The cohort file gives the totals already.")
    name, is_flagged = _flag(dataset)
    listed = np.bincount(is_flagged, dataset.patients_by_row, 2).astype(np.int64)
    flagged = int(listed[1]) if said.flagged_list and name == dataset.score_name else said.cohort_flagged
    if not (said.cohort_size and flagged):
        raise _refusal("Give both totals: the cohort’s size, and how many of it are flagged.")
    totals = np.array([said.cohort_size - flagged, flagged])
    if (totals < listed).any() or said.cohort_flagged not in (None, flagged):
        raise _refusal(
            f"The files hold {listed[1]:,} flagged and {listed[0]:,} unflagged patients, which does not fit "
            f"{said.cohort_flagged or flagged:,} flagged of {said.cohort_size:,}. Correct the totals; they "
            "include the reviewed patients."
        )
    if said.cohort_size > MAX_COUNTED_PATIENTS:
        raise _refusal(f"The cohort’s size is over the limit of {MAX_COUNTED_PATIENTS:,}. Correct it.")
    note = f"The cohort was given as {said.cohort_size:,} patients; {quoted(name)} flags {flagged:,}."
    dataset = replace(dataset, notes=(*dataset.notes, note))
    if name == dataset.score_name:
        unflagged, flagged = (totals - listed).tolist()
        return replace(dataset, unlisted=(unflagged, flagged))
    if np.ptp(is_flagged[: len(dataset.labels)] * 1) == 0:
        raise _refusal(f"The charts are all on one side of {quoted(name)}, so they cannot be weighted.")
    return _weighted(dataset, is_flagged, totals)


def by_rows_alone(dataset: Dataset) -> Dataset:
    """For another score or a group, which the totals say nothing of: they then only weight the charts."""
    if dataset.unlisted is None:
        return dataset
    is_flagged = np.append(dataset.labeled_scores, dataset.unlabeled_scores) == 1
    if dataset.labeled_scores.all():
        return replace(dataset, unlisted=None)
    return _weighted(
        dataset, is_flagged, np.bincount(is_flagged, dataset.patients_by_row, 2) + dataset.unlisted
    )


def with_doubt_told(dataset: Dataset) -> Dataset:
    """With no cohort, nothing in the files could show that the charts were picked by the score."""
    is_stated = dataset.is_random or dataset.picked or dataset.probabilities is not None
    if is_stated or len(dataset.unlabeled_scores) or dataset.unlisted or (dataset.labeled_scores == 1).all():
        return dataset
    return replace(dataset, warnings=(notice("design_assumed"), *dataset.warnings))


def _flag(dataset: Dataset) -> tuple[str, Booleans]:
    """What the totals count: the flag that charts were picked by, or else the rule."""
    part, *others = parts_of(dataset.picked_by) or [Part(dataset.score_name)]
    values = codes_of(dataset, part)[0] if part.cut else values_of(dataset, part.column, as_numbers=True)
    if others or dataset.strata or not np.isin(values, (0, 1)).all():
        raise _refusal(
            "The totals are for one yes/no rule that every chart has. For a score, say which cut-off the "
            f"charts were picked by, as in “{dataset.score_name}>=0.5”."
        )
    is_score = name_key(str(part)) == name_key(dataset.score_name) and not part.cut
    return dataset.score_name if is_score else str(part), np.asarray(values) == 1


def _weighted(dataset: Dataset, is_flagged: Booleans, totals: np.ndarray) -> Dataset:
    sides = is_flagged[: len(dataset.labels)] * 1
    return replace(_charts_alone(dataset), probabilities=np.bincount(sides)[sides] / totals[sides])


def _charts_alone(dataset: Dataset) -> Dataset:
    return replace(
        dataset,
        unlabeled_scores=np.empty(0),
        unlabeled_counts=None,
        unlabeled_rows=dataset.unlabeled_rows.at(np.empty(0, np.int64)),
        labeled_surrogates=None,
        unlabeled_surrogates=None,
        picked=(),
        unlisted=None,
    )


def _refusal(problem: str) -> Question:
    return Question(problem, "cohort_size", remedies={"Do without the totals": dict.fromkeys(TOTALS)})
