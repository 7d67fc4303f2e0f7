"""Files to a data set in one call."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from ssroc.io.dataset.building import build_dataset
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import Choices
from ssroc.io.formats.any_format import read_table
from ssroc.io.question import Question
from ssroc.io.reviews.merging import with_worklists

LabelValues: TypeAlias = str | float | Iterable[str | float] | None


def load(
    labeled: str | Path | bytes,
    unlabeled: str | Path | bytes | None = None,
    *,
    score: str | None = None,
    label: str | None = None,
    id: str | None = None,
    count: str | None = None,
    cohort_score: str | None = None,
    cohort_id: str | None = None,
    case: LabelValues = None,
    control: LabelValues = None,
    leave_out: LabelValues = None,
    decimal: str | None = None,
    repeated_ids: str | None = None,
    sheet: str | None = None,
    cohort_sheet: str | None = None,
    encoding: str | None = None,
    worklists: Iterable[str | Path | bytes] = (),
) -> Dataset:
    """Read scores and labels from one or two files, given as paths or bytes.

    With one file, a blank label means not reviewed. Columns that are not named are guessed where that is
    safe. `case`, `control` and `leave_out` each take one label value or several. `worklists` are
    filled-in worklists; pass the data set's `strata` on to `analyze`.

    Raises InputError if a file cannot be used. Where an option would settle the matter, the error's
    `field` names the option and its `options` lists the possible values.
    """
    choices = Choices(
        score=score,
        label=label,
        id=id,
        count=count,
        cohort_score=cohort_score,
        cohort_id=cohort_id,
        case=_as_texts(case),
        control=_as_texts(control),
        leave_out=_as_texts(leave_out),
        decimal=decimal,
        repeated_ids=repeated_ids,
    )
    table = read_table(labeled, name=_name(labeled, "labeled file"), sheet=sheet, encoding=encoding)
    filled = [read_table(source, name=_name(source, "worklist"), encoding=encoding) for source in worklists]
    if unlabeled is None:
        return with_worklists(build_dataset(table, None, choices), filled)
    try:
        cohort = read_table(
            unlabeled, name=_name(unlabeled, "cohort file"), sheet=cohort_sheet, encoding=encoding
        )
    except Question as question:
        if question.field == "sheet":
            question.field = "cohort_sheet"
        raise
    return with_worklists(build_dataset(table, cohort, choices), filled)


def _name(source: str | Path | bytes, fallback: str) -> str | None:
    return fallback if isinstance(source, bytes) else None


def _as_texts(values: LabelValues) -> tuple[str, ...]:
    if values is None:
        return ()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (str(values),)
    return tuple(map(str, values))
