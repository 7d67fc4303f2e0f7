"""Whose reading a later worklist is, where it shares patients with the files before it."""

from typing import NamedTuple

import pandas as pd

from ssroc.io.dataset.rows.verdicts import numbered_reviewer
from ssroc.io.dataset.values.labels import CASE
from ssroc.io.phrases import quoted
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE, REDCAP, REVIEWER
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted


class Attributed(NamedTuple):
    verdicts: pd.DataFrame
    """With a reviewer and a round for each."""
    notes: list[str]
    warnings: list[Notice]


def attributed(verdicts: pd.DataFrame, earlier: pd.DataFrame, file: str) -> Attributed:
    """A list with no name that never contradicts an earlier one is a copy of it.

    To call it a second reading would invent a perfect agreement. Nor are a list and the page two readers:
    `corrections.py` settles between them.
    """
    earlier_readings = earlier[~earlier["is_final"]]
    entered_twice = earlier_readings["chart"][
        earlier_readings["reviewer"].str.startswith(numbered_reviewer(""))
    ]
    is_merged = (verdicts["reviewer"] == REDCAP) & verdicts["chart"].isin(entered_twice)
    verdicts = verdicts.assign(is_final=verdicts["is_final"] | is_merged)
    in_files = earlier_readings[~earlier_readings["in_page"] & (file != READ_IN_THE_PAGE)]
    shared = verdicts[~verdicts["is_final"]].merge(in_files, on="chart")
    differs = (shared["code_x"] != shared["code_y"]) & (shared[["code_x", "code_y"]] <= CASE).all(axis=1)
    name, round, notes, warnings = file, earlier["round"].max() + 1, [], []
    if changed := shared["chart"][differs & (shared["reviewer_x"] == shared["reviewer_y"])].nunique():
        warnings.append(notice("verdicts_changed", file=file, charts=counted(changed, "chart")))
    if len(unnamed := shared[shared["reviewer_x"] == ""]):
        conflicts = differs[unnamed.index].groupby(unnamed["reviewer_y"]).sum()
        round, charts = unnamed["round_y"].min(), counted(unnamed["chart"].nunique(), "patient")
        if conflicts.min():
            warnings.append(notice("second_reviewer_assumed", file=file, charts=charts))
        else:
            name = str(conflicts.idxmin())
            notes.append(
                f"{file} shares {charts} with an earlier file and never contradicts it, so it was taken as a "
                f"later copy. If another person read them, name them in a column {quoted(REVIEWER)}."
            )
    filled = {
        "reviewer": verdicts["reviewer"].replace("", name),
        "round": verdicts["round"].replace(0, round),
    }
    return Attributed(verdicts.assign(**filled), notes, warnings)
