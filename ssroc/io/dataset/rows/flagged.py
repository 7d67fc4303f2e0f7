"""Files with no score, in which to be listed is to be flagged. They are given a column that says so."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.patients import Patients
from ssroc.io.formats.table import Table, as_mask, present_text
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Integers
from ssroc.stats.errors import InputError
from ssroc.vocabulary import DEFINITION, FLAGGED, name_key, value_key

OTHER_DEFINITION = "Under another cohort definition"


def needs_no_score(choices: Choices, has_cohort: bool) -> bool:
    """A score that was named is still read, so that it can contradict the claim."""
    return bool(
        choices.flagged_list if has_cohort else choices.flagged_only and choices.score in (None, FLAGGED)
    )


def as_flagged(table: Table, choices: Choices) -> Table:
    """The rows of other definitions are blanked, so that they neither match nor repeat a patient."""
    data = table.data.drop_columns([name for name in table.columns if name_key(name) == FLAGGED])
    is_ours = np.ones(table.n_rows, dtype=np.bool_)
    if column := table.find(DEFINITION):
        texts = present_text(table.column(column))
        found = sorted(pc.unique(texts.drop_null()).to_pylist())
        wanted = [one for one in found if value_key(one) == value_key(choices.definition or one)]
        if len(wanted) != 1:
            problem = f"{table.name}: Column {quoted(column)} holds {listed(found)}. Which is the rule?"
            raise Question(problem, "definition", found)
        is_ours = as_mask(pc.is_in(texts, pa.array(wanted, texts.type)))
        data = data.take(pa.array(np.arange(table.n_rows), mask=~is_ours))
    return replace(table, data=data.append_column(FLAGGED, pa.array(np.ones(table.n_rows), mask=~is_ours)))


def with_flag_as_score(choices: Choices, has_cohort: bool) -> Choices:
    if has_cohort:
        return replace(choices, score=NO_COLUMN, cohort_score=FLAGGED)
    return replace(choices, score=FLAGGED)


def score_by_listing(
    reviewed: Patients, cohort: Patients, matches: Integers | None, *, is_rule: bool
) -> None:
    """A reviewed patient who is not on the list scores 0, which for a rule is not to be flagged."""
    assert matches is not None
    assert reviewed.ids is not None
    assert cohort.scores is not None
    if (matches < 0).all():
        raise InputError(
            f"{reviewed.table.name}: No reviewed patient is listed in {cohort.table.name}. Check that both "
            "files use the same kind of id."
        )
    if is_rule:
        cohort.ledger.leave_out(np.isnan(cohort.scores), OTHER_DEFINITION)
    if reviewed.scores is None:
        scores = np.where(matches < 0, 0, cohort.scores[matches])
        reviewed.scores = np.where(as_mask(reviewed.ids.is_null()), np.nan, scores)
    reviewed.notes.append(
        f"{cohort.table.name} lists the flagged patients. Anyone who is not in it counts as not flagged."
        if is_rule
        else f"A reviewed patient who is not in {cohort.table.name} scores 0."
    )
