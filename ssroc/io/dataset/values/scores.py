"""A column of scores: numbers or ordered words, less any codes for missing, and what blanks mean."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.choices import BLANK_SCORES, KEEP, NO_COLUMN, Choices
from ssroc.io.dataset.values.numbers import (
    Numbers,
    answers_in,
    answers_written,
    kinds_in,
    read_numbers,
    without_reasons,
)
from ssroc.io.formats.layout import is_number
from ssroc.io.formats.table import Table, as_mask, as_text, present_text
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted, score_text
from ssroc.vocabulary import MISSING, NOT_DONE, RISING_WORDS, UNAVAILABLE, UNSURE, answer_key, value_key

_CODE = re.compile(r"-?(9+[5-8]?|8{2,}|7{2,}|6{3,})(\.9+)?|-[1-9]|-10{2,}|-32768|-2147483648")
_NO_ANSWERS = MISSING | UNSURE | UNAVAILABLE | NOT_DONE
_MOST_LEVELS = 20
_FEW_VALUES = 10
_FEWEST_CODED = 3


def read_scores(table: Table, name: str, choices: Choices) -> Numbers:
    table, is_coded = _without_coded_words(_with_value_labels(table, name, choices), name, choices)
    try:
        numbers = read_numbers(table, name, choices.decimal)
    except InputError as error:
        if isinstance(error, Question) or name in table.unreadable or not (words := _words_in(table, name)):
            raise
        numbers = _by_level(table, name, words, choices)
    values, notes = numbers.values, list(numbers.notes)
    if choices.missing:
        is_coded |= np.isin(
            values, [float(code) for code in choices.missing if is_number(code) and code[-1].isdigit()]
        )
        values[is_coded] = np.nan
        if count := int(is_coded.sum()):
            notes.append(
                f"{table.name}: In column {quoted(name)}, {counted(count, 'missing-value code')} "
                "counted as blank."
            )
    ends = (numbers.lowest, numbers.highest)
    if KEEP not in choices.missing and (any(map(_is_usual_code, ends)) or _is_lone_peak(values, ends[1])):
        _ask_about_codes(table, name, values, choices)
    return Numbers(values, tuple(notes), coded=is_coded if choices.missing else None)


def _with_value_labels(table: Table, name: str, choices: Choices) -> Table:
    """A file's codes stand as numbers unless their labels speak against that order."""
    if not (meanings := table.value_labels.get(name)) or KEEP in choices.missing:
        return table
    said = set(map(value_key, choices.missing))
    present = pc.unique(present_text(table.column(name))).drop_null().to_pylist()
    codes = [code for code in present if re.fullmatch(r"-?\d+(\.\d+)?", code) and code not in said]
    labeled = {code: meanings[code] for code in sorted(codes, key=float) if code in meanings}
    words = list(labeled.values())
    ends = {min(codes, key=float, default=""), max(codes, key=float, default="")}
    are_anchors = len(words) < len(codes) and ends <= labeled.keys()  # as on a scale from 0 to 10
    if not words or ((are_anchors or len(words) == len(codes)) and not _belie_their_order(words)):
        return table
    if (said | set(map(value_key, choices.level))) & set(map(value_key, words)):
        is_missing = pc.is_in(as_text(table.column(name)), pa.array(list(said), pa.string()))
        return table.with_column(name, pc.if_else(is_missing, None, table.worded(name)))
    coding = ", ".join(f"{code} as {quoted(word)}" for code, word in islice(labeled.items(), _MOST_LEVELS))
    problem = f"{table.name}: Column {quoted(name)} labels {coding}, so its codes may not run in order."
    as_they_are = {"Use the codes as they are": {"missing": (*choices.missing, KEEP)}}
    if len(words) < len(codes):
        as_missing = {"Count those codes as missing": {"missing": (*choices.missing, *labeled)}}
        raise Question(problem, "missing", remedies=as_missing | as_they_are)
    asked = _order_question(problem, words, choices)
    asked.remedies |= {words: dict(answer) for words, answer in as_they_are.items()}
    raise asked


def _belie_their_order(words: list[str]) -> bool:
    """Whether they fall, end in a denial or a non-answer, or were just numbered by the alphabet."""
    keys = [value_key(word).removesuffix(" risk") for word in words]
    ranks = [RISING_WORDS[key] for key in keys if key in RISING_WORDS]
    if len(ranks) == len(keys) or (np.diff(ranks) <= 0).any():
        return bool((np.diff(ranks) <= 0).any())
    has_third = {"yes", "no"} < set(map(answer_key, keys))
    is_no_answer = any(key in _NO_ANSWERS or key.startswith("un") for key in keys[len(keys) == 2 :])
    is_denied = keys[-1].startswith(("no ", "not ", "non"))
    return has_third or is_no_answer or is_denied or (len(keys) > 2 and keys == sorted(keys))


def _without_coded_words(table: Table, name: str, choices: Choices) -> tuple[Table, Booleans]:
    words = {value_key(code) for code in choices.missing if code != KEEP and not code[-1].isdigit()}
    if words:
        text = without_reasons(present_text(table.column(name)))
        if spellings := [
            cell for cell in pc.unique(text.drop_null()).to_pylist() if value_key(cell) in words
        ]:
            is_coded = pc.is_in(text, pa.array(spellings, text.type))
            return table.with_column(name, pc.if_else(is_coded, None, text)), as_mask(is_coded).copy()
    return table, np.zeros(table.n_rows, np.bool_)


def _is_usual_code(value: float) -> bool:
    return _CODE.fullmatch(f"{value:.12g}") is not None


def _is_lone_peak(values: Floats, peak: float) -> bool:
    """Whether several scores share the one value above 1. The first rows settle it for most files."""
    if not 2 <= peak < 1e12 or any(((part > 1) & (part != peak)).any() for part in (values[:1000], values)):
        return False
    return bool(np.count_nonzero(values == peak) >= _FEWEST_CODED)


def _ask_about_codes(table: Table, name: str, values: Floats, choices: Choices) -> None:
    """A value such as -999 is suspect if it lies far from all the others."""
    distinct = np.sort(pc.unique(pa.array(values[~np.isnan(values)])).to_numpy())
    first, last = 0, len(distinct)
    while first < last and distinct[first] < 0 and _is_usual_code(distinct[first]):
        first += 1
    has_peak = first < last and _is_lone_peak(values, distinct[-1])
    last -= has_peak
    while first < last and distinct[last - 1] > 0 and _is_usual_code(distinct[last - 1]):
        last -= 1
    if last - first < 2:
        return
    low, high = distinct[first], distinct[last - 1]
    span, is_varied = high - low, last - first > _FEW_VALUES
    # Small whole numbers next to the others, such as -1 on a scale of -1 to 1, are real scores.
    is_scale = first > 1 and bool((np.diff(distinct[: first + 2]) == 1).all())
    is_two_valued = last - first == 2 and span == 1
    # Beside a rule's 0 and 1, a -1 is the foot of a scale only if it is the commonest of the three.
    is_odd = is_two_valued and np.sum(values < low) < max(np.sum(values == low), np.sum(values == high))
    codes = [
        code
        for code in distinct[:first]
        if low - code > 2 * span or (low >= 0 and (is_varied or is_odd) and not is_scale)
    ]
    codes += [
        code
        for code in distinct[last:]
        if (has_peak and is_varied)
        or (code - high > 2 * span and (code > 90 or high <= 1 < last - first - 1 or is_two_valued))
    ]
    if codes:
        texts = tuple(f"{code:.12g}" for code in codes)
        count = int(np.isin(values, codes).sum())
        raise Question(
            f"{table.name}: Column {quoted(name)} has {counted(count, 'score')} of {' or '.join(texts)}, "
            f"while all the others lie from {score_text(low)} to {score_text(high)}. Is that a code for a "
            f"missing value?",
            "missing",
            (*texts, KEEP),
            remedies={
                "Count them as missing": {"missing": (*choices.missing, *texts)},
                "Use them as scores": {"missing": (*choices.missing, KEEP)},
            },
        )


def _words_in(table: Table, name: str) -> list[str]:
    """The distinct values, if they are a few words and not mistyped numbers."""
    texts = pc.unique(without_reasons(present_text(table.column(name))).drop_null())
    if len(texts) > 3 * _MOST_LEVELS:
        return []
    words = list({value_key(text): text for text in reversed(texts.to_pylist())}.values())[::-1]
    is_wordy = 2 * sum(map(is_number, words)) < len(words) and not any(
        re.search(r"\d[.,]\d", word) for word in words
    )
    return words if is_wordy and len(words) <= _MOST_LEVELS else []


def _by_level(table: Table, name: str, words: list[str], choices: Choices) -> Numbers:
    # One word and blanks are a tick box.
    levels = choices.level or (tuple(words) if len(words) == 1 and table.column(name).null_count else ())
    ranks = {value_key(level): rank for rank, level in enumerate(levels, 1)}
    if not all(value_key(word) in ranks for word in words):
        words = list({value_key(word): word for word in (*levels, *words)}.values())
        problem = f"{table.name}: Column {quoted(name)} holds words and not numbers: {listed(words)}."
        raise _order_question(problem, words, choices)
    text = without_reasons(present_text(table.column(name)))
    spellings = pc.unique(text.drop_null())
    by_spelling = pa.array([ranks[value_key(spelling)] for spelling in spellings.to_pylist()], pa.float64())
    coding = ", ".join(f"{quoted(level)} as {rank}" for rank, level in enumerate(levels, 1))
    values = np.array(by_spelling.take(pc.index_in(text, spellings)).to_numpy(), dtype=float)
    return Numbers(values, (f"{table.name}: Column {quoted(name)} was read with {coding}.",))


def _order_question(problem: str, words: list[str], choices: Choices) -> Question:
    usual = [RISING_WORDS.get(value_key(word).removesuffix(" risk")) for word in words]
    remedies: dict[str, dict[str, object]] = {}
    others = [word for word in words if answer_key(word) not in ("yes", "no")]
    if None not in usual and len(set(usual)) == len(usual) > 1:
        words = [word for _, word in sorted(zip(usual, words, strict=True))]
        problem += f" The usual order is {listed(words)}."
        remedies["Use them in the usual order"] = {"level": tuple(words)}
    if others and {"yes", "no"} <= set(map(answer_key, words)) and not re.search(r"\d", "".join(others)):
        remedies["Leave out all but yes and no"] = {"missing": (*choices.missing, *others)}
    advice = "Put them in order, from the least to the most likely to be a case, or recode them as numbers."
    return Question(f"{problem} {advice}", "level", words, remedies=remedies)


_FEW_BLANKS, _MANY_BLANKS = 0.05, 0.2
_LONGEST_SCALE = 10


def ask_about_blanks(table: Table, name: str, values: Floats, is_blank: Booleans) -> None:
    """A rule or a count is often left empty for no. `values` are those of the patients in use."""
    share = np.count_nonzero(is_blank) / max(len(values), 1)
    if share < _FEW_BLANKS or is_blank.all():
        return
    known = values[~np.isnan(values)]
    if not len(known) or (known % 1).any():
        return
    low, high = known.min(), known.max()
    is_count = low == 1 and np.mean(known == 1) >= np.mean(known == 2)
    if low == high == 1 or (share >= _MANY_BLANKS and (is_count or (low, high) == (0, 1))):
        raise Question(
            f"{table.name}: Column {quoted(name)} is blank for {counted(int(is_blank.sum()), 'patient')} of "
            f"{len(values):,}. Does a blank mean {'not flagged' if high == 1 else 'none'}?",
            "blank_score",
            BLANK_SCORES,
            remedies={
                "Count a blank as no": {"blank_score": "zero"},
                "Leave those patients out": {"blank_score": "missing"},
            },
        )


def answers_column(table: Table, said: str) -> str | None:
    """Of COL or COL=ANSWER."""
    return table.find(said) or table.find(said.partition("=")[0])


def sides_in(table: Table, choices: Choices, field: str, taken: Sequence[str | None]) -> tuple[str, Floats]:
    """The column of answers that `field` names; and 1 for a case, 0 for a control, or NaN."""
    said = choices.named(field) or ""
    column, _, case = (said, "", "") if table.find(said) else said.partition("=")
    found = table.find(column)
    if found is None or found in taken:
        problem = f"{table.name}: There is no column {quoted(column)} of answers. Add it, or choose another."
        raise Question(problem, field, [*table.columns, NO_COLUMN])
    table.usable(found)
    cells = answers_written(table, found)
    if answer_key(case) in table.value_labels.get(found, {}):  # it was named by its code
        cells = table.column(found)
    kinds, yes = kinds_in(cells), answer_key(case or "yes")
    others = [kind for kind in kinds if kind != yes]
    no = "no" if yes == "yes" and "no" in kinds else others[0] if len(others) == 1 and yes in kinds else None
    if no is None and kinds != [yes]:
        options = [f"{found}={kind}" for kind in kinds] if len(kinds) == 2 else table.columns
        problem = f"{table.name}: Column {quoted(column)} holds {listed(kinds)}. Which of two means a case?"
        raise Question(problem, field, [*options, NO_COLUMN])
    return found, answers_in(cells, yes, no or "no")


def as_chance_of_case(
    table: Table, name: str, values: Floats, choices: Choices, *, is_review: bool
) -> Numbers:
    """From a model's confidence in whichever answer it gave, or its log. An unsure one has no score."""
    column, sides = sides_in(table, choices, "predicted_class", [name, choices.label if is_review else None])
    if is_logarithm := bool(np.fmin.reduce(values) < 0 >= np.fmax.reduce(values)):
        values = np.exp(values)
    highest = np.fmax.reduce(values)
    if highest > 100 or (values < 0).any():
        problem = f"{table.name}: Column {quoted(name)} does not lie from 0 to 100, as a confidence does."
        raise Question(
            problem, "predicted_class", remedies={"Use it as it is": {"predicted_class": NO_COLUMN}}
        )
    # On a scale such as 1 to 5, a no is just negative.
    whole = 1 if highest <= 1 else 0 if highest <= _LONGEST_SCALE else 100
    kind = "the log of the confidence" if is_logarithm else "confidence"
    note = f"{table.name}: Column {quoted(name)} was read as {kind} in the answer in {quoted(column)}."
    return Numbers(np.select([sides == 1, sides == 0], [values, (whole - values).round(12)], np.nan), (note,))
