"""The flags that say how to read the input files, and the writing of output files."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ssroc.cli.terminal import print_blocks, tell
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import REPEATED_IDS
from ssroc.io.loading import load
from ssroc.io.question import Question
from ssroc.present.accounts import account_table
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import listed

_MOST_OPTIONS_SHOWN = 12
_COLUMN: dict[str, Any] = {"metavar": "COL"}
_VALUES: dict[str, Any] = {"metavar": "VALUE", "action": "append"}
_FLAGS: dict[str, dict[str, Any]] = {
    "score": _COLUMN | {"help": "the algorithm's score"},
    "label": _COLUMN | {"help": "the result of chart review"},
    "id": _COLUMN | {"help": "the patient id"},
    "cohort_score": _COLUMN | {"help": "the score, if the unlabeled file names it differently"},
    "cohort_id": _COLUMN | {"help": "the id, if the unlabeled file names it differently"},
    "count": _COLUMN | {"help": "patients with each score, in an aggregated unlabeled file"},
    "case": _VALUES | {"help": "a label that means a case (repeatable)"},
    "control": _VALUES | {"help": "a label that means a control (repeatable)"},
    "leave_out": _VALUES | {"help": "a label to count as not reviewed (repeatable)"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark, . or ,"},
    "repeated_ids": {"choices": tuple(REPEATED_IDS), "help": "what to do with rows that share an id"},
    "sheet": {"help": "the labeled workbook's sheet"},
    "cohort_sheet": {"help": "the unlabeled workbook's sheet"},
    "encoding": {"help": "the text files' code page, such as cp1251"},
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_file_arguments(
    parser: ArgumentParser, *, required: bool = True, several_scores: bool = False
) -> None:
    hint = "scores and labels; a blank label means not reviewed"
    parser.add_argument("labeled", metavar="LABELED", nargs=None if required else "?", help=hint)
    parser.add_argument("unlabeled", metavar="UNLABELED", nargs="?", help="the scores of the cohort")
    parser.add_argument(
        "--worklist", metavar="FILE", action="append", default=[], help="a filled-in worklist (repeatable)"
    )
    add_reading_flags(parser, several_scores=several_scores)


def add_reading_flags(parser: ArgumentParser, *, several_scores: bool = False) -> None:
    group = parser.add_argument_group("reading the files")
    scores = (
        {"score": _COLUMN | {"action": "append", "help": "a score (give two or more)"}}
        if several_scores
        else {}
    )
    for name, options in (_FLAGS | scores).items():
        group.add_argument(flag(name), **options)


def add_feature_flags(parser: ArgumentParser, *, required: bool) -> None:
    parser.add_argument("--icd", metavar="COL", required=required, help="counts of the phenotype's codes")
    parser.add_argument("--nlp", metavar="COL", help="counts of its mentions in notes")
    parser.add_argument(
        "--utilization", metavar="COL", required=required, help="counts of all notes or visits"
    )


def load_files(
    labeled: str, unlabeled: str | None, options: Namespace, worklists: Sequence[str] = ()
) -> Dataset:
    return load(labeled, unlabeled, worklists=worklists, **{name: getattr(options, name) for name in _FLAGS})


def tell_accounts(dataset: Dataset) -> None:
    print_blocks(map(account_table, dataset.files), sys.stderr)
    for note in dataset.notes:
        tell(f"Note: {note}")


def advice(error: InputError) -> str:
    """The flag that answers a question."""
    if not isinstance(error, Question) or not error.field:
        return ""
    if error.field == "case":
        return " Use --case VALUE, --control VALUE or --leave-out VALUE."
    options = [f'"{option}"' for option in error.options]
    return f" Use {flag(error.field)}" + (
        f" with {listed(options, 'or')}." if 0 < len(options) <= _MOST_OPTIONS_SHOWN else "."
    )


def require_safe_output(path: str, *inputs: str | None) -> None:
    """Checked before the work is done, and so that a slip cannot overwrite the user's data."""
    target = Path(path)
    try:
        has_folder = target.parent.is_dir()
        is_input = target.exists() and any(
            name and os.path.exists(name) and target.samefile(name)  # noqa: PTH110 (Path's own can raise)
            for name in (*inputs, *(os.path.expanduser(name) for name in inputs if name))  # noqa: PTH111
        )
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another path.") from None
    if not has_folder:
        raise InputError(f"The folder of {path} does not exist. Create it, or choose another path.")
    if is_input:
        raise InputError(f"{path} is one of the input files. Choose another name for the output.")


def write_output(path: str, content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Close it, or choose another path."
        ) from None
    tell(f"Wrote {path}")
