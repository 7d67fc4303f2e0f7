"""Scores, counts, and yes or no from a column, however they are written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.choices import DECIMAL_MARKS
from ssroc.io.formats import limits
from ssroc.io.formats.table import (
    Column,
    Table,
    as_mask,
    as_text,
    by_piece,
    in_parallel,
    piece_slices,
    present_text,
)
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.vocabulary import FEATURE_WORDS, MOST_CATEGORIES, answer_key, name_words, opening_answer


def without_reasons(text: Column) -> Column:
    """Answers that go on to explain themselves are cut short, if they are too many to be categories."""
    spellings = pc.unique(text.drop_null())
    if len(spellings) <= MOST_CATEGORIES or not any(map(opening_answer, spellings[:100].to_pylist())):
        return text
    bare = [opening_answer(cell) or cell for cell in spellings.to_pylist()]
    return pa.chunked_array([pa.array(bare, pa.string())]).take(pc.index_in(text, spellings))


def yes_or_no(text: Column) -> Column | None:
    """True, false or null; None if the column holds anything else."""
    spellings, answers = pc.unique((text := without_reasons(text)).drop_null()), []
    for cell in spellings:
        if (key := answer_key(cell.as_py())) not in ("yes", "no"):
            return None
        answers.append(key == "yes")
    return pa.chunked_array([pa.array(answers, pa.bool_())]).take(pc.index_in(text, spellings))


def answers_in(column: Column, yes: str = "yes", no: str = "no") -> Floats:
    """1 for yes, 0 for no, and otherwise NaN."""
    text = without_reasons(as_text(column))
    spellings = pc.unique(text)
    keys = [answer_key(cell or "") for cell in spellings.to_pylist()]
    found = np.array([{yes: 1, no: 0}.get(key, np.nan) for key in keys])
    return np.asarray(found[pc.index_in(text, spellings).to_numpy()], dtype=float)


def answers_written(table: Table, name: str) -> Column:
    """By its value labels, unless its codes are just 0 and 1."""
    return table.worded(name) if table.value_labels.get(name, {}).keys() - {"0", "1"} else table.column(name)


def kinds_in(column: Column) -> list[str]:
    spellings = pc.unique(without_reasons(present_text(column)).drop_null())
    return sorted(set(map(answer_key, spellings.to_pylist())))


_SAMPLE_ROWS = 1000
_SPACES = " '’\u00a0\u202f"
_GROUPED_BY_DOTS = r"^[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+)$"


@dataclass(frozen=True)
class Numbers:
    values: Floats  # one a row; NaN where missing
    notes: tuple[str, ...] = ()
    lowest: float = np.nan
    highest: float = np.nan
    coded: Booleans | None = None  # the rows that are NaN though not blank


def read_numbers(table: Table, name: str, decimal: str | None) -> Numbers:
    """Refuses anything that is neither a finite number nor missing, naming its row."""
    column = table.usable(name)
    if _is_numeric(column.type):
        numbers = Numbers(_to_floats(column, _stored_numbers))
    else:
        numbers = _read_text(table, name, decimal)
    values = numbers.values

    def extremes(piece: slice) -> list[float]:
        return [end.reduce(values[piece], initial=np.nan) for end in (np.fmin, np.fmax)]

    found = np.ravel(in_parallel(extremes, piece_slices(len(values))))
    ends = float(np.fmin.reduce(found)), float(np.fmax.reduce(found))
    if np.isinf(ends).any():
        _refuse(
            table, name, np.isinf(values), "is infinite. Replace it with a finite number, or leave it blank"
        )
    return Numbers(values, numbers.notes, *ends)


def as_counts(table: Table, name: str, values: Floats) -> Integers:
    wrong = ~(values >= 0) | (values != np.floor(values))
    if wrong.any():
        _refuse(table, name, wrong, "is not a number of patients. Give a whole number, 0 or more")
    if values.max() > limits.MAX_COUNTED_PATIENTS or values.sum() > limits.MAX_COUNTED_PATIENTS:
        raise InputError(
            f"{table.name}: Column {quoted(name)} adds up to more than the limit of "
            f"{limits.MAX_COUNTED_PATIENTS:,} patients. Check that it is the count column."
        )
    return values.astype(np.int64)


def _is_numeric(kind: pa.DataType) -> bool:
    checks = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_null)
    return any(check(kind) for check in checks)


def _stored_numbers(column: Column) -> Column:
    if pa.types.is_float32(column.type):
        # Widening would make 0.7 into 0.69999999, which falls below a cut-off of 0.7.
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False)


def _plain_numbers(column: Column) -> Column:
    if pa.types.is_string(column.type):
        try:
            column[:_SAMPLE_ROWS].cast(pa.float64())  # a failing cast is slow, so fail on a few rows
            return column.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    return present_text(column).cast(pa.float64())


def _to_floats(column: Column, convert: Callable[[Column], Column]) -> Floats:
    values = np.empty(len(column))

    def fill(piece: slice) -> None:
        start = piece.start
        for chunk in convert(column[piece]).chunks:
            values[start : start + len(chunk)] = chunk.to_numpy(zero_copy_only=False)
            start += len(chunk)

    in_parallel(fill, piece_slices(len(column)))
    return values


def _read_text(table: Table, name: str, decimal: str | None) -> Numbers:
    column = table.column(name)
    sample = present_text(column[:_SAMPLE_ROWS])
    if not (_dots_may_group(table, decimal) and _all_match(sample, _GROUPED_BY_DOTS)):
        try:
            _plain_numbers(sample)
            return Numbers(_to_floats(column, _plain_numbers))
        except pa.ArrowInvalid:
            pass
    text = by_piece(present_text, column)
    where = f"{table.name}: In column {quoted(name)},"
    if (
        yes_or_no(sample) is not None
        and (yes := yes_or_no(text)) is not None
        and not _all_match(text, "^[01]$")
    ):
        return Numbers(_to_floats(yes, _stored_numbers), (f"{where} yes was read as 1 and no as 0.",))

    text = by_piece(lambda piece: pc.replace_substring(piece, "−", "-"), text)
    mark = _decimal_mark(table, name, text, decimal)
    percent = as_mask(pc.ends_with(text, "%"))
    values = _to_floats(text, lambda piece: _written_numbers(piece, mark))
    notes = [f"{where} the comma was read as the decimal mark."] if mark == "," else []
    if percent.any():
        bare = ~percent & (np.abs(values) > 0)
        if bare.any():
            _refuse(table, name, bare, "has no percent sign, but other rows do. Write them all alike")
        notes.append(f"{where} percentages were read as fractions of 1.")
    return Numbers(values, tuple(notes))


def _dots_may_group(table: Table, decimal: str | None) -> bool:
    """Whether 1.234 could be a thousand and more: semicolons and tabs are usual where it is."""
    if decimal is None:
        return table.delimiter in (";", "\t")
    return decimal == "," and table.delimiter is not None


def _all_match(text: Column, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, pattern), min_count=0).as_py())


def _misfits(text: Column, mark: str, grouping: str) -> Booleans:
    """The cells that are not numbers with this decimal mark and these thousands separators."""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping}{_SPACES}]\d{{3}})+)"
    pattern = rf"^[+-]?(({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+|[{_SPACES}]?%)?|(?i:inf(inity)?))$"
    return as_mask(by_piece(lambda piece: pc.invert(pc.match_substring_regex(piece, pattern)), text))


def _decimal_mark(table: Table, name: str, text: Column, decimal: str | None) -> str:
    """The mark that fits every cell. The user's choice settles only a column that both marks fit."""
    not_point = _misfits(text, ".", ",")
    not_comma = _misfits(text, ",", ".")
    if table.delimiter is None:
        # Outside text files 1.234 may be a stored number, whose dot never separates thousands.
        not_comma = not_comma | as_mask(pc.match_substring_regex(text, r"^[^,]*\.[^,]*$"))
    if (unreadable := not_point & not_comma).any():
        _refuse(table, name, unreadable, "is not a number. Correct it, or leave it blank")
    if not_point.any() and not_comma.any():
        rarer = min(not_point, not_comma, key=np.count_nonzero)
        _refuse(table, name, rarer, "has a different decimal mark from other rows. Write them all alike")
    if not_comma.any():
        return "."
    if not_point.any():
        if decimal != "," and _may_be_two_columns(table, text):
            raise Question(
                f"{table.name}: The file has no header, so its commas could be decimal marks or separate "
                "two columns. Choose the comma as the decimal mark, or add a header row such as score,count.",
                "decimal",
                (",",),
            )
        return ","
    marked = as_mask(pc.match_substring_regex(text, "[.,]" if _dots_may_group(table, decimal) else ","))
    if not marked.any():
        return "."
    if decimal is None:
        index = int(np.argmax(marked))
        raise Question(
            f"{table.locate(index, name)}: {quoted(text[index].as_py())} could be a decimal or a number "
            "in the thousands. Choose which decimal mark the file uses.",
            "decimal",
            DECIMAL_MARKS,
        )
    return decimal


def _may_be_two_columns(table: Table, text: Column) -> bool:
    if table.has_header or table.delimiter is None or len(table.columns) > 1:
        return False
    return _all_match(text, r"^[+-]?[\d.]+,\d+$") and not _all_match(text, "^0,")


def _written_numbers(text: Column, mark: str) -> Column:
    grouping = "," if mark == "." else "."
    digits = pc.replace_substring_regex(text, f"[{grouping}{_SPACES}]", "")
    # An exponent gives exactly the float of the written fraction, which dividing by 100 does not.
    return pc.replace_substring(pc.replace_substring(digits, ",", "."), "%", "e-2").cast(pa.float64())


def _refuse(table: Table, name: str, wrong: Booleans, problem: str) -> NoReturn:
    index, count = int(np.argmax(wrong)), int(np.count_nonzero(wrong))
    cell = as_text(table.column(name)[index : index + 1])[0].as_py()
    others = f" The column has {counted(count, 'such row')}." if count > 1 else ""
    raise InputError(f"{table.locate(index, name)}: {quoted(cell) if cell else 'A blank'} {problem}.{others}")


def guess_features(table: Table) -> dict[str, str | None]:
    found = {
        role: [name for name in table.columns if name_words(name) & words]
        for role, words in FEATURE_WORDS.items()
    }
    return {role: names[0] if len(names) == 1 else None for role, names in found.items()}


def read_features(
    table: Table, columns: Mapping[str, str], decimal: str | None = None
) -> tuple[dict[str, Floats], Booleans]:
    """Each role's counts for the rows that have them all, and which rows those are."""
    names: dict[str, str] = {}
    for role, column in columns.items():
        if (name := table.find(column)) is None or name in names.values():
            problem = (
                f"There is no column {quoted(column)}"
                if name is None
                else f"Column {quoted(name)} was chosen twice"
            )
            raise Question(
                f"{table.name}: {problem}. The columns are {listed(table.columns)}.", role, table.columns
            )
        names[role] = name
    counts = {role: read_numbers(table, name, decimal).values for role, name in names.items()}
    for role, values in counts.items():
        if (values < 0).any():
            where = table.locate(int(np.argmax(values < 0)), names[role])
            raise InputError(f"{where}: A count cannot be negative. Correct it, or leave it blank.")
    complete = np.isfinite(np.sum(list(counts.values()), axis=0))
    return {role: values[complete] for role, values in counts.items()}, complete


def incomplete_rows_note(table: Table, complete: Booleans) -> list[str]:
    rows = np.flatnonzero(~complete) + table.first_row
    if not len(rows):
        return []
    return [
        f"{table.name}: Rows with a blank count get no score: {len(rows):,}, starting at row {rows[0]}. If "
        "a blank means none, write 0."
    ]
