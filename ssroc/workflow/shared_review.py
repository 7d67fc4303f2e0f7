"""One review for several phenotypes: drawing its charts, and taking their verdicts from the card or a list.

The verdicts live in one place, the study's labeled file, which is the list as filled in so far.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.roles.candidates import weigh_scores
from ssroc.io.dataset.roles.evidence import Evidence, evidence_of
from ssroc.io.dataset.roles.pairs import stem_of
from ssroc.io.formats.export import to_csv
from ssroc.io.formats.table import Table, as_text
from ssroc.io.question import quoted
from ssroc.io.reviews import shared_list
from ssroc.io.reviews.shared_list import Flag, SharedDesign, blank_list, design_of
from ssroc.io.reviews.worklist import NOTES, VERDICTS
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.stats.settings import require_whole
from ssroc.vocabulary import answer_key
from ssroc.workflow.data import Data
from ssroc.workflow.phenotypes import another, parked, with_phenotypes
from ssroc.workflow.study import File, Phenotype, SharedReview
from ssroc.workflow.validation import Validation

FILLED_IN = "the shared review"
_WORDS = {"yes": "Case", "no": "Control", "unsure": "Unsure", "unavailable": "Unavailable"}


def possible_scores(data: Data) -> list[str]:
    """Of a cohort that has no review yet."""

    def find() -> list[str]:
        cohort = data.tables.get("cohort")
        weights = weigh_scores(list(evidence_of(cohort).values())) if cohort else {}
        return [name for name, weight in weights.items() if weight.total > 0]

    return data.remembered("possible scores", find)


def for_scores(validation: Validation, scores: Sequence[str]) -> Validation:
    """A phenotype for each of the cohort's columns. One that is there already keeps its name and cut-off."""
    known = {one.score: one for one in parked(validation).items}
    items = [known.get(score) or another(validation, stem_of(score), "", score) for score in scores]
    return with_phenotypes(
        validation, [replace(one, choices=replace(one.choices, label=None)) for one in items]
    )


def is_rule(data: Data, column: str) -> bool:
    cohort = data.tables.get("cohort")
    return bool(cohort and (name := cohort.find(column)) and Evidence(cohort, name).is_yes_or_no)


def _everyone(validation: Validation) -> Data:
    """With no one left out for lacking one phenotype's score."""
    inputs = validation.study.inputs
    choices = replace(inputs.choices, score=None, cohort_score=None)
    return Data(replace(inputs, labeled=None, choices=choices), validation.data)


def _flag(data: Data, one: Phenotype) -> Flag:
    name, settings = one.score, one.settings
    if settings.target.kind == "threshold":
        return Flag(one.name, name, settings.target.value, settings.sign)
    if not is_rule(data, name):
        raise InputError(f"{quoted(name)} is a score. Give the cut-off at which it flags a patient.")
    return Flag(one.name, name, float(settings.sign > 0), settings.sign)


def drawn(validation: Validation, each: int, none: int) -> Validation:
    """With `each` charts at random from each phenotype's stratum, and `none` from the rest, shuffled."""
    require_whole("number of charts flagged for each phenotype", each, 1)
    require_whole("number of charts flagged for none", none, 1)
    study, items, data = validation.study, parked(validation).items, _everyone(validation)
    if study.inputs.labeled or not study.inputs.cohort or not items:
        raise InputError("A shared review is drawn from a cohort that has no reviewed charts yet.")
    design = SharedDesign(data.eligible.id_column, tuple(_flag(data, one) for one in items))
    flagged = design.flagged(data.everyone)
    for flag in (flag for flag, own in zip(design.flags, flagged, strict=True) if not own.any()):
        raise InputError(f"{quoted(flag.score)} flags no patient. Change its cut-off, or leave it out.")
    design = replace(design, order=tuple(np.argsort([own.sum() for own in flagged], kind="stable").tolist()))
    ids, places = data.undrawn
    strata, rng = design.strata(flagged)[places], np.random.default_rng(study.settings.seed)
    sizes = np.bincount(strata, minlength=len(items) + 1)
    chosen = [
        rng.choice(np.flatnonzero(strata == at), min(none if at == len(items) else each, size), replace=False)
        for at, size in enumerate(sizes)
    ]
    order = ids.take(rng.permutation(np.concatenate(chosen))).cast(pa.string()).to_pylist()
    review = SharedReview(replace(design, sizes=tuple(sizes.tolist())), tuple(order))
    labeled = [
        replace(one, choices=replace(one.choices, label=flag.label))
        for one, flag in zip(items, design.flags, strict=True)
    ]
    study = replace(study, phenotypes=replace(study.phenotypes, review=review))
    return with_phenotypes(validation.of(study), labeled)


def review_of(validation: Validation) -> SharedReview | None:
    """The study's own, unless its labeled file is now something else."""
    review, table = validation.study.phenotypes.review, validation.data.tables.get("labeled")
    is_ours = review and (
        not validation.study.inputs.labeled or (table and design_of(table) == review.design)
    )
    return review if is_ours else None


def rows_of(validation: Validation) -> pd.DataFrame:
    """The list, with the verdicts so far."""
    review, table = review_of(validation), validation.data.tables.get("labeled")
    assert review is not None
    rows = blank_list(review.design, review.ids)
    if table:
        said = _filled(table, review)
        rows[said.columns] = said.reindex(list(review.ids)).fillna("").to_numpy()
    return rows


def _filled(table: Table, review: SharedReview) -> pd.DataFrame:
    """By id, in the card's words."""
    design = review.design
    cells = {name: as_text(table.column(name)).fill_null("").to_pylist() for name in table.columns}
    rows = pd.DataFrame(cells).reindex(columns=[design.id_column, *design.labels, NOTES], fill_value="")
    rows = rows[rows[design.id_column] != ""].set_index(design.id_column)
    if rows.index.has_duplicates or (strays := len(rows.index.difference(list(review.ids)))):
        what = (
            "a patient twice"
            if rows.index.has_duplicates
            else f"{counted(strays, 'chart')} that were not drawn"
        )
        raise InputError(f"{table.name} has {what}. Leave the ids as they were, and do not add rows.")
    for label in design.labels:
        words = rows[label].map(lambda cell: cell and _WORDS.get(answer_key(cell)))
        if words.isna().any():
            odd = quoted(rows[label][words.isna()].iloc[0])
            raise InputError(f"{table.name}: {quoted(label)} has {odd}. Use one of: {', '.join(VERDICTS)}.")
        rows[label] = words
    return rows


def with_verdicts(validation: Validation, id: str, verdicts: Mapping[str, str], note: str) -> Validation:
    """Of one chart, by label."""
    rows = rows_of(validation)
    rows.loc[rows.iloc[:, 1] == id, [*verdicts, NOTES]] = [*verdicts.values(), note]
    return _with_rows(validation, rows)


def is_own_list(validation: Validation, file: File) -> bool:
    if review := review_of(validation):
        with suppress(InputError):
            return design_of(validation.data.worklist(file)) == review.design
    return False


def with_list(validation: Validation, file: File, *, overrules: bool = False) -> tuple[Validation, int]:
    """With the list's verdicts in the blanks, or over earlier ones too; and on how many they differ."""
    review, table = review_of(validation), validation.data.worklist(file)
    if review is None or design_of(table) != review.design:
        raise InputError(f"{file.name} is not this study’s list. Upload the one that was downloaded here.")
    rows, said = rows_of(validation), _filled(table, review).reindex(list(review.ids)).fillna("")
    new, old = said.to_numpy(), rows[said.columns].to_numpy()
    rows[said.columns] = np.where((new != "") & (overrules | (old == "")), new, old)
    return _with_rows(validation, rows), int(((new != old) & (new != "") & (old != ""))[:, :-1].sum())


def _with_rows(validation: Validation, rows: pd.DataFrame) -> Validation:
    inputs = replace(validation.study.inputs, labeled=File(FILLED_IN, to_csv(rows)))
    return Validation(replace(validation.study, inputs=inputs), Data(inputs, validation.data))


def handouts(validation: Validation) -> dict[str, bytes]:
    """By the ending of each file's name. The workbook and the CSV list have the verdicts so far."""
    review, rows = review_of(validation), rows_of(validation)
    assert review is not None
    return {
        ".xlsx": shared_list.as_workbook(rows),
        ".csv": to_csv(rows),
        "-redcap-dictionary.csv": shared_list.redcap_dictionary(review.design),
        "-redcap-records.csv": shared_list.redcap_records(review.design, review.ids),
    }
