"""The lists of patients that a study can give out. They hold ids, so none goes into a report."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.additions.stratifiers import patient_ids
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.formats.export import to_csv, to_xlsx
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.stats.arrays import Booleans, Floats
from ssroc.workflow.validation import Validation

_MOST_IN_A_WORKBOOK = 200_000


def suffix(rows: int) -> str:
    """Excel keeps an id's zeros only in a workbook, which is slow to write for very many."""
    return "xlsx" if rows <= _MOST_IN_A_WORKBOOK else "csv"


def to_file(frame: pd.DataFrame, title: str) -> bytes:
    return to_xlsx(frame, title) if suffix(len(frame)) == "xlsx" else to_csv(frame)


def flagged_patients(validation: Validation) -> pd.DataFrame:
    """Reviewed or not, from the strongest score, with the label of those who have one."""
    dataset = validation.data.dataset
    column = cohort_id_column(dataset)
    rows = _is_flagged(validation, dataset.unlabeled_scores)
    ids = read_ids(dataset.unlabeled_rows.table, column).take(dataset.unlabeled_rows.indices[rows])
    others = pd.DataFrame(
        {"id": ids.cast(pa.string()).to_pandas(), "score": dataset.unlabeled_scores[rows], "verdict": ""}
    )
    charts = _charts(validation)[_is_flagged(validation, dataset.labeled_scores)]
    return _named(validation, pd.concat([charts, others]), column)


def misjudged_charts(validation: Validation) -> pd.DataFrame:
    """The reviewed charts on which the rule and the reviewers disagree."""
    dataset = validation.data.dataset
    is_flagged = _is_flagged(validation, dataset.labeled_scores)
    charts = _charts(validation).assign(algorithm=np.where(is_flagged, "Flagged", "Not flagged"))
    column = dataset.cohort_id or dataset.choices.named("id") or "id"
    return _named(validation, charts[is_flagged != dataset.labels], column)


def pseudo_outcomes(validation: Validation) -> pd.DataFrame:
    """Everyone, the charts first, with what a regression needs. The effect's column is 1 or 0, or blank."""
    dataset, effect = validation.data.dataset, validation.effect
    found, groups, ids = effect.patients(), effect.groups, patient_ids(dataset)
    known = {
        "id": None if ids is None else ids.to_pandas(),
        groups.role: pd.Series(groups.members, dtype="Int64").mask(groups.members < 0),
        "weight": groups.weights,
        "person_time": groups.person_time,
        "score": np.append(dataset.labeled_scores, dataset.unlabeled_scores),
        "label": pd.Series(dataset.labels, dtype="Int64"),
    }
    columns = pd.DataFrame({name: pd.Series(own) for name, own in known.items() if own is not None})
    return pd.concat([columns, found.round(8)], axis=1)


def _charts(validation: Validation) -> pd.DataFrame:
    dataset = validation.data.dataset
    verdicts = np.where(dataset.labels, "Case", "Control")
    return pd.DataFrame({"id": dataset.ids.to_pandas(), "score": dataset.labeled_scores, "verdict": verdicts})


def _is_flagged(validation: Validation, scores: Floats) -> Booleans:
    analysis = validation.result.analysis
    turned = analysis.settings.sign * scores
    is_flagged = turned >= validation.result.main.cutoff
    if analysis.sampling.set_aside:
        is_flagged &= analysis.cohort.count_at_most(turned) > analysis.cohort.count_below(turned)
    return is_flagged


def _named(validation: Validation, frame: pd.DataFrame, id_column: str) -> pd.DataFrame:
    is_rising = validation.result.analysis.settings.sign < 0
    ordered = frame.sort_values(["score", "id"], ascending=[is_rising, True], ignore_index=True)
    return ordered.set_axis([id_column, validation.score_name, *frame.columns[2:]], axis=1)
