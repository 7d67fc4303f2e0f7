"""Files to a data set in one call."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import CHOICES, Choices
from ssroc.io.formats.any_format import file_name, read_path
from ssroc.io.formats.columnar import frame_bytes
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.study import File, Inputs
from ssroc.workflow.study_file import is_study

Source: TypeAlias = str | os.PathLike[str] | bytes | IO[bytes] | IO[str] | pd.DataFrame
Values: TypeAlias = str | float | Iterable[str | float] | None


def load(
    labeled: Source,
    unlabeled: Source | None = None,
    *,
    score: str | None = None,
    label: str | None = None,
    id: str | None = None,
    count: str | None = None,
    chart_count: str | None = None,
    cohort_score: str | None = None,
    cohort_id: str | None = None,
    probability: str | None = None,
    reviewed: str | None = None,
    predicted_class: str | None = None,
    shown: str | None = None,
    icd: str | None = None,
    nlp: str | None = None,
    utilization: str | None = None,
    reviewer: str | Iterable[str] | None = None,
    read_by: str | None = None,
    adjudicator: str | None = None,
    majority: bool | None = None,
    surrogate: str | Iterable[str] | None = None,
    picked_by: str | Iterable[str] | None = None,
    picked_at_random: bool | None = None,
    reviewed_in_cohort: bool | None = None,
    flagged_only: bool | None = None,
    cohort_size: int | None = None,
    cohort_flagged: int | None = None,
    flagged_list: bool | None = None,
    definition: str | int | None = None,
    only: str | Iterable[str] | None = None,
    case: Values = None,
    control: Values = None,
    leave_out: Values = None,
    missing: Values = None,
    blank_score: str | None = None,
    level: Iterable[str] | None = None,
    keep_subtotals: bool | None = None,
    restore_ids: bool | None = None,
    decimal: str | None = None,
    repeated_ids: str | None = None,
    sheet: str | None = None,
    cohort_sheet: str | None = None,
    encoding: str | None = None,
    cohort_encoding: str | None = None,
    worklists: Source | Iterable[Source] = (),
) -> Dataset:
    """Read scores and labels from one or two tables.

    Columns that are not named are guessed where that is safe. Where it is not, the error asks.
    docs/input-files.md has the layouts that are understood.

    Parameters
    ----------
    labeled : path, bytes, open file or DataFrame
        The reviewed charts. If it is the only table, a blank label means that a patient was not reviewed.
    unlabeled : path, bytes, open file or DataFrame, optional
        The cohort. If both tables have ids, it may hold the reviewed patients too.
    score, label, id : str, optional
        The columns of the algorithm's score, the result of chart review and the patient id. Give
        "(no column)" to say that there is none.
    count : str, optional
        The cohort's column of how many patients have each score.
    chart_count : str, optional
        The labeled table's column of how many charts each row stands for.
    cohort_score, cohort_id : str, optional
        The cohort's columns, where it names them differently.
    probability : str, optional
        The column of each chart's sampling probability, or "1/COL" for one of weights. It is never guessed.
    reviewed : str, optional
        A column that marks review. Blank, 0 or no means not reviewed, whatever the label.
    predicted_class : str, optional
        The column of the answer that the score is a confidence in, as "COL" or "COL=the answer for a case".
    shown : str, optional
        If the label says whether an answer was right, the column of that answer, written in the same way.
    icd, nlp, utilization : str, optional
        Columns of counts, from which `phenorm` makes the score: of the phenotype's codes, of its mentions in
        notes, and of all notes or visits. `nlp` may be left out.
    reviewer : str or list of str, optional
        A column of verdicts for each reviewer. `label` is then the final verdict, and is optional.
    read_by : str, optional
        In a table with a row for each verdict, the column that says who gave it.
    adjudicator : str, optional
        The reviewer in that column whose verdict is final.
    majority : bool, optional
        Whether a chart with three or more readings takes the verdict that over half of them give.
    surrogate : str or list of str, optional
        Up to five columns of machine labels, which the reviewed charts correct.
    picked_by : str or list of str, optional
        What sampling was stratified by: each value of a column, or each side of a cut such as "old>=0.5".
        Several are crossed.
    picked_at_random : bool, optional
        Whether the charts are a simple random sample of the cohort, or all of it.
    reviewed_in_cohort : bool, optional
        Whether a cohort with no ids holds the reviewed patients too.
    flagged_only : bool, optional
        Whether every chart is a flagged patient's. No score is then needed, and only PPV is estimated.
    cohort_size, cohort_flagged : int, optional
        In place of a cohort's table, how many patients there are and how many the rule flags. Both include
        the reviewed patients.
    flagged_list : bool, optional
        Whether `unlabeled` lists the flagged patients, and no others.
    definition : str or int, optional
        Which cohort_definition_id of that list is the rule.
    only : str or list of str, optional
        Conditions that a patient must meet to be kept, such as "age>=18" or "site=a|b".
    case, control, leave_out : value or list of values, optional
        Labels that mean a case, a control, or not reviewed. "" stands for a blank.
    missing : value or list of values, optional
        Scores that are codes for missing, such as -999; or "none" to keep every score.
    blank_score : {"zero", "missing"}, optional
        Whether a blank score counts as 0, or leaves the patient out. With "zero" and `cohort_size`, a patient
        who is missing from the cohort's table counts as 0 too.
    level : list of str, optional
        The words of a score that is given in words, from the lowest.
    keep_subtotals : bool, optional
        Whether rows that add up a group of other rows are patients too. Otherwise they are left out.
    restore_ids : bool, optional
        Whether to match ids that another program has changed, such as 7 for 007.
    decimal : {".", ","}, optional
        The decimal mark.
    repeated_ids : {"merge", "drop-conflicts"}, optional
        Rows that share an id are merged. If they disagree, "merge" stops, and "drop-conflicts" leaves that
        patient out.
    sheet, cohort_sheet : str, optional
        The sheet to read in each workbook.
    encoding : str, optional
        The text files' code page, such as "cp1251".
    cohort_encoding : str, optional
        The cohort file's, if it differs.
    worklists : path, bytes, open file or DataFrame, or a list of them, optional
        Filled-in worklists from `ssroc sample` or the dashboard.

    Returns
    -------
    Dataset
        To pass to `analyze`, whole. It has `labeled_scores`, `labels`, `unlabeled_scores`,
        `unlabeled_counts`, `probabilities`, `strata`, `labeled_surrogates` and `unlabeled_surrogates`, and in
        `files` and `notes` how they were read. With charts read twice, it has their `agreement`.

    Raises
    ------
    InputError
        If a table cannot be used. Where an option would settle the matter, the error's `field` names the
        option and its `options` lists the possible values.

    Examples
    --------
    >>> import io, ssroc
    >>> table = io.StringIO("score,label,age\\n0.9,yes,70\\n0.2,no,45\\n0.6,,52\\n0.4,,12")
    >>> data = ssroc.load(table, only="age>=18")
    >>> data.labels.tolist(), data.unlabeled_scores.tolist()
    ([True, False], [0.6])
    """
    given = locals()
    choices = Choices(**{name: _as_choice(name, given[name]) for name in CHOICES})
    is_one = isinstance(worklists, str | os.PathLike | bytes | pd.DataFrame) or hasattr(worklists, "read")
    inputs = gathered(labeled, unlabeled, [given["worklists"]] if is_one else given["worklists"])
    if saved := next(filter(is_study, inputs.files), None):
        raise InputError(f"{saved.name} is a saved study. Open it in the dashboard, or with `ssroc analyze`.")
    return Data(replace(inputs, choices=choices)).dataset.with_unlisted()


def gathered(labeled: Source | File, unlabeled: Source | None, worklists: Iterable[Source]) -> Inputs:
    first = as_file(labeled, "labeled file")
    inputs = Inputs(first, None if unlabeled is None else as_file(unlabeled, "cohort file").apart_from(first))
    for source in worklists:
        inputs = inputs.with_worklist(as_file(source, "worklist"))
    return inputs


def as_file(source: Source | File, unnamed: str = "file") -> File:
    if isinstance(source, File):
        return source
    if isinstance(source, str | os.PathLike):
        return File(file_name(Path(source)), read_path(Path(source)))
    if isinstance(source, bytes):
        return File(unnamed, source)
    if isinstance(source, pd.DataFrame) or hasattr(source, "__arrow_c_stream__"):
        return File(unnamed.replace("file", "table"), frame_bytes(source))
    if not hasattr(source, "read"):
        raise InputError(
            f"The {unnamed} must be a path, bytes, an open file or a DataFrame. "
            "Arrays of scores and labels go straight to analyze()."
        )
    content, name = source.read(), getattr(source, "name", None)
    # The mark keeps text that is already decoded from being decoded again, under a stated encoding.
    content = content.removeprefix("\ufeff").encode("utf-8-sig") if isinstance(content, str) else content
    return File(file_name(Path(name)) if isinstance(name, str) else unnamed, content)


def _as_choice(name: str, value: Any) -> Any:
    if getattr(Choices, name) != ():
        value = value.item() if isinstance(value, np.generic) else value
        return str(value) if name.endswith(("sheet", "definition")) and value is not None else value
    if value is None:
        return ()
    return tuple(map(str, [value] if isinstance(value, str) or not isinstance(value, Iterable) else value))
