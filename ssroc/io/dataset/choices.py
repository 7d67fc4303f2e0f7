"""What the user can decide about how files are read."""

import re
from dataclasses import dataclass, replace
from typing import Any, Final

from ssroc.options import option, options_of
from ssroc.stats.errors import InputError

NO_COLUMN: Final = "(no column)"
KEEP: Final = "none"
INVERSE: Final = "1/"
DECIMAL_MARKS: Final = (".", ",")
REPEATED_IDS: Final = {
    "merge": "Merge them, and stop if they disagree",
    "drop-conflicts": "Merge them, but leave out patients whose rows disagree",
}
BLANK_SCORES: Final = {"zero": "No, or none: count it as 0", "missing": "Unknown: leave the patient out"}
MEANINGS: Final = ("case", "control", "leave_out")
FEATURES: Final = ("icd", "nlp", "utilization")
TOTALS: Final = ("cohort_size", "cohort_flagged")


def _column(holds: str, label: str, file: str) -> Any:
    return option(None, holds, "COL", label=label, file=file)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Columns are given by name; None means guess, and NO_COLUMN that there is none."""

    score: str | None = _column("the algorithm's score", "Score column", "labeled")
    label: str | None = _column("the result of chart review", "Label column (verdict)", "labeled")
    id: str | None = _column("the patient id", "Patient id column", "labeled")
    cohort_score: str | None = _column("the algorithm's score in the cohort", "Cohort score column", "cohort")
    cohort_id: str | None = _column("the patient id in the cohort", "Cohort id column", "cohort")
    count: str | None = _column("the number of patients with each score", "Count column", "cohort")
    chart_count: str | None = _column(
        "the number of charts that each row stands for", "Column of tallies", "labeled"
    )
    probability: str | None = _column(
        "each chart's chance of being picked, or 1/COL for sampling weights",
        "Sampling probability column",
        "labeled",
    )
    reviewed: str | None = _column(
        "whether a chart was reviewed: blank, 0 or no means not, whatever its label",
        "Column that marks review",
        "labeled",
    )
    predicted_class: str | None = option(
        None,
        'the answer that the score is a confidence in, as COL or "COL=the answer for a case"',
        "COL",
        label="Column with the model’s answer",
    )
    shown: str | None = option(
        None,
        'the answer that the label accepts or rejects, as COL or "COL=the answer for a case"',
        "COL",
        label="Column with the answer that the reviewer was shown",
    )
    icd: str | None = _column("counts of the phenotype's codes, for a PheNorm score", "ICD counts", "whole")
    nlp: str | None = _column("counts of its mentions in notes", "NLP mentions (optional)", "whole")
    utilization: str | None = _column(
        "counts of all notes or visits", "Utilization (notes or visits)", "whole"
    )
    reviewer: tuple[str, ...] = option(
        (), "one reviewer's verdicts; the label is then the final verdict, and optional", "COL"
    )
    read_by: str | None = _column("who gave each row's verdict", "Column that names the reviewer", "labeled")
    adjudicator: str | None = option(
        None, "the reviewer in that column whose verdict is final", "NAME", label="Whose verdict is final"
    )
    majority: bool | None = option(None, "with three or more readings of a chart, let a majority settle it")
    surrogate: tuple[str, ...] = option(
        (), "a model's or another source's verdict on each patient, which the labels correct", "COL"
    )
    picked_by: tuple[str, ...] = option(
        (),
        'charts were drawn at random within each value of this column, or each side of "COL>=0.5"',
        "COL",
        label="Column that charts were picked by",
    )
    picked_at_random: bool | None = option(
        None, "charts were drawn at random from everyone, or all were read"
    )
    reviewed_in_cohort: bool | None = option(None, "a cohort with no ids holds the reviewed patients too")
    flagged_only: bool | None = option(None, "every chart is a flagged patient's: PPV alone, with no score")
    cohort_size: int | None = option(None, "how many patients there are in all, reviewed or not", "N")
    cohort_flagged: int | None = option(None, "how many of them the rule flags", "N")
    flagged_list: bool | None = option(None, "the unlabeled file lists the flagged patients, and no others")
    definition: str | None = option(
        None, "which cohort_definition_id of that list is the rule", "VALUE", label="Cohort definition"
    )
    only: tuple[str, ...] = option(
        (), 'only the patients who meet this, as "age>=18" or "site=a|b"', "CONDITION"
    )
    case: tuple[str, ...] = option((), "a label that means a case", "VALUE")
    control: tuple[str, ...] = option((), 'a label that means a control; "" for a blank', "VALUE")
    leave_out: tuple[str, ...] = option((), "a label to count as not reviewed", "VALUE")
    missing: tuple[str, ...] = option(
        (), f"a score that is a code for missing, such as -999 or unknown; or {KEEP}", "VALUE"
    )
    blank_score: str | None = option(
        None, "what a blank score means", "{zero,missing}", label="A blank score is"
    )
    level: tuple[str, ...] = option(
        (), "a score's words, one at a time from the lowest", "WORD", label="Order, lowest first"
    )
    keep_subtotals: bool | None = option(None, "rows that add up a group of other rows are patients too")
    restore_ids: bool | None = option(None, "match ids that another program has changed, as 7 for 007")
    decimal: str | None = option(None, "the decimal mark, . or ,", "MARK", label="Decimal mark")
    repeated_ids: str | None = option(
        None, "what to do with rows that share an id", "{merge,drop-conflicts}", label="Rows that share an id"
    )
    sheet: str | None = option(None, "the labeled workbook's sheet", label="Sheet")
    cohort_sheet: str | None = option(None, "the unlabeled workbook's sheet", label="Cohort sheet")
    encoding: str | None = option(None, "the text files' code page, such as cp1251", label="Encoding")
    cohort_encoding: str | None = option(None, "the unlabeled file's, if it differs", label="Cohort encoding")

    def __post_init__(self) -> None:
        for name, described in CHOICES.items():
            if described.file and not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"Give {name} as the name of one column, not as {value!r}.")
        if not all(isinstance(name, str | None) for name in (self.encoding, self.cohort_encoding)):
            raise InputError('Give an encoding by its name, such as "cp1251".')
        for code in self.missing:
            if not re.fullmatch(r"[+-]?\d+(\.\d+)?|\D+", code):
                raise InputError(
                    f"A missing-value code must be a number such as -999, a word, or {KEEP}; not {code!r}."
                )
        for name in TOTALS:
            if not ((total := getattr(self, name)) is None or (type(total) is int and total > 0)):
                raise InputError(f"Give {name.replace('_', ' ')} as a whole number above 0, not {total!r}.")
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError('The decimal mark must be "." or ",".')
        if self.blank_score not in (None, *BLANK_SCORES):
            raise InputError(f"A blank score must be {' or '.join(BLANK_SCORES)}.")
        if self.repeated_ids not in (None, *REPEATED_IDS):
            raise InputError(f"The choice for repeated ids must be {' or '.join(REPEATED_IDS)}.")

    def changed(self, **changes: Any) -> "Choices":
        """What was said of one column's values does not carry over to another's."""
        stale: dict[str, Any] = {}
        if isinstance(answer := changes.get("picked_by"), str):
            changes["picked_by"] = (answer,)
        if any(
            changes.get(name, getattr(self, name)) != getattr(self, name) for name in ("label", "reviewer")
        ):
            stale |= dict.fromkeys(MEANINGS, ()) | {"shown": None}
        if changes.get("read_by", self.read_by) != self.read_by:
            stale["adjudicator"] = None
        for own, other in (("score", "cohort_score"), ("cohort_score", "score")):
            # Two files that had the same score must not come to have two different ones.
            if changes.get(own, NO_COLUMN) != NO_COLUMN and getattr(self, own) == getattr(self, other):
                stale[other] = None
            if getattr(self, own) and changes.get(own, getattr(self, own)) != getattr(self, own):
                stale |= {"predicted_class": None, "blank_score": None}
            if changes.get(own, getattr(self, own)) != getattr(self, own):
                stale["missing"] = tuple(code for code in self.missing if code != KEEP)
        if any(changes.get(name, getattr(self, name)) != getattr(self, name) for name in FEATURES):
            stale |= {"score": None, "cohort_score": None}
        if changes.get("score", self.score) != self.score and not (self.is_stratified or self.flagged_list):
            stale |= dict.fromkeys(TOTALS)  # they were the old rule's
        return replace(self, **stale | changes)

    @property
    def is_stratified(self) -> bool:
        return any(text != NO_COLUMN for text in self.picked_by)

    @property
    def chances_column(self) -> str | None:
        """Of the sampling probabilities, or of the weights."""
        return (self.named("probability") or "").removeprefix(INVERSE) or None

    @property
    def has_zeros_to_add(self) -> bool:
        """Whether the cohort's file leaves out the patients who score 0, and their number is known."""
        is_counted = self.blank_score == "zero" and self.cohort_size and not self.flagged_list
        return bool(is_counted and self.named("cohort_score"))

    def named(self, name: str) -> str | None:
        """The column chosen for this purpose, if there is one."""
        column: str | None = getattr(self, name)
        return None if column == NO_COLUMN else column


CHOICES: Final = options_of(Choices)
