"""What a column holds, and what its name hints at. Nothing is decided here.

A long column is judged by its first, middle and last rows.
"""

import re
from collections import Counter
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.values.ids import find_repeats
from ssroc.io.dataset.values.numbers import answers_in, answers_written, without_reasons
from ssroc.io.formats.layout import is_number
from ssroc.io.formats.table import Column, Table, as_text, numbers_or_nan, present_text, unnamed
from ssroc.stats.arrays import Booleans, Floats
from ssroc.vocabulary import MISSING, answer_key, name_key, name_words

BEYOND_CHANCE = 3  # standard errors
ENOUGH = 20  # values, to judge by how they repeat
MOST_ROWS = 2_000  # to try a reading or a join on
DENIALS = ("no ", "not ", "non")
_FAR_FROM_ZERO = 10
_LONGEST_CELL = 300  # letters of it that are looked at
_PART, _LONG_PART = 150, 50_000  # rows
_LONG_WORD = 10
_FEW_NUMBERS, _FEW_WORDS = 6, 20
_DAY = r"(19|20)\d\d(0\d|1[0-2])[0-3]\d$"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\w{{1,3}}\1\d{{1,4}}(?![\d-])|\d\d[a-z]{{3}}\d{{2,4}}|\d\d?:\d\d|{_DAY}"
)
_WHOLE = re.compile(r"\d{1,30}(\.0+)?")
_SHARE = re.compile(r"[01]([.,]0*)?|0?[.,]\d+|[\d.,]+e-\d+|[\d.,]+ ?%")
_CODE = re.compile(r"(?![+-]?\d*[.,]\d+$)\S*\d\S*|[a-z]{6,}")
_IN_GROUPS = re.compile(r"(?!\d{1,3}( \d{3})+$)\d+( \d+)+")  # 943 476 5919, but not 12 345


class Evidence:
    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name, self.key, self.words = table, name, name_key(name), name_words(name)
        self.column = table.column(name)

    @cached_property
    def _probes(self) -> list[str]:
        return _sampled(self.column)

    @cached_property
    def filled(self) -> float:
        """The share of rows that have a value."""
        if self.column.null_count > len(self.column) / 100:
            return float(1 - self.column.null_count / len(self.column))
        return sum(cell not in MISSING for cell in self._probes) / len(self._probes)

    @cached_property
    def cells(self) -> list[str]:
        found = [cell for cell in self._probes if cell not in MISSING]
        if len(self._probes) == len(self.column):
            return found
        if len(found) < _PART:  # labels can be rare
            found = _sampled(present_text(self.column.drop_null()).drop_null())
        if len(set(found)) == 1 and len(found[0]) < _LONG_WORD:  # and so can flags
            kinds = present_text(pa.chunked_array([pc.unique(self.column)])).drop_null()
            found += [cell for cell in _sampled(kinds) if cell != found[0]]
        return found

    @cached_property
    def values(self) -> Counter[str]:
        found, cells = Counter[str](), pa.chunked_array([self.cells], pa.string())
        meanings = self.table.value_labels.get(self.name, {})
        for code, count in Counter(without_reasons(cells).to_pylist()).items():
            cell = meanings[code] if answer_key(meanings.get(code, "")) in ("yes", "no") else code
            found[cell if len(cell) > 3 and cell[-1] in "123456789" else answer_key(cell)] += count
        return found

    def _mostly(self, pattern: re.Pattern[str], *, is_whole: bool = True) -> bool:
        test, allowed = pattern.fullmatch if is_whole else pattern.match, len(self.cells) / ENOUGH
        for cell in self.cells:
            if (allowed := allowed - (not test(cell))) < 0:
                return False
        return bool(self.cells)

    @cached_property
    def _whole_numbers(self) -> Floats:
        """Sorted. Empty unless that is what the column holds."""
        if not self._mostly(_WHOLE) or self.is_dates:
            return np.empty(0)
        return np.sort([float(cell) for cell in self.cells if _WHOLE.fullmatch(cell)])

    @cached_property
    def distinct(self) -> float:
        return len(set(self.cells)) / max(len(self.cells), 1)

    @cached_property
    def is_each_once(self) -> bool:
        """Of far more rows than `distinct`."""
        return self.distinct == 1 and not len(find_repeats(present_text(self.column[:_LONG_PART]))[0])

    @cached_property
    def is_dates(self) -> bool:
        return self._mostly(_DATE, is_whole=False)

    @property
    def is_whole(self) -> bool:
        return bool(len(self._whole_numbers))

    @cached_property
    def is_shares(self) -> bool:
        """From 0 to 1, as a probability is."""
        return self._mostly(_SHARE) and len(self.values) > 2

    @cached_property
    def is_yes_or_no(self) -> bool:
        answers = self.values.keys() - vocabulary.UNSURE - vocabulary.UNAVAILABLE
        return bool(answers) and answers <= {"yes", "no"}

    @cached_property
    def is_answers(self) -> bool:
        """Mostly yes or no, as a model's verdicts are."""
        is_worded = not any(map(is_number, self.values))
        return is_worded and 2 * (self.values["yes"] + self.values["no"]) > len(self.cells)

    @cached_property
    def is_numbers(self) -> bool:
        """Or yes and no, which are read as numbers."""
        count = sum(n for value, n in self.values.items() if is_number(value) or value in ("yes", "no"))
        return 2 * count > len(self.cells) and not self.is_dates

    @cached_property
    def has_few_values(self) -> bool:
        """As a verdict has."""
        most = _FEW_NUMBERS if all(map(is_number, self.values.keys() - {"yes", "no"})) else _FEW_WORDS
        return 0 < len(self.values) <= most and not self.is_dates

    @property
    def is_fractions(self) -> bool:
        return self.is_numbers and not (self.is_whole or self.is_answers or self.is_yes_or_no)

    @cached_property
    def is_graded(self) -> bool:
        """Words such as low and high, or flagged and not flagged."""
        words = [value.removesuffix(" risk") for value in self.values]
        is_denied = len(words) == 2 and any(word.startswith(DENIALS) for word in words)
        return is_denied or (len(words) > 1 and all(word in vocabulary.RISING_WORDS for word in words))

    @cached_property
    def numbers(self) -> Floats:
        """Of the first rows; NaN for any other cell."""
        return numbers_or_nan(self.column[:MOST_ROWS])

    @property
    def is_padded(self) -> bool:
        """With leading zeros, as a postal code has and no number does."""
        return any(value.isdigit() and value.startswith("0") and len(value) > 2 for value in self.values)

    @property
    def is_measurement(self) -> bool:
        """Far from 0, as a blood pressure is. A score starts near 0, or lies on both sides of it."""
        return not self.has_few_values and bool(np.fmin.reduce(self.numbers) >= _FAR_FROM_ZERO)

    @cached_property
    def span(self) -> tuple[float, float]:
        numbers = self._whole_numbers
        return (numbers[0], numbers[-1]) if len(numbers) else (np.nan, np.nan)

    @property
    def density(self) -> float:
        """The chance that a whole number of the right size is among its values."""
        low, high = self.span
        return (
            float(self.distinct * self.filled * len(self.column) / (high - low + 1)) if self.is_whole else 0
        )

    @property
    def is_dense(self) -> bool:
        return self.density >= 0.75

    @property
    def is_running(self) -> bool:
        return len(self.cells) >= ENOUGH and self.distinct > 0.95 and self.is_dense

    @cached_property
    def is_long(self) -> bool:
        """Codes, or large numbers of much the same size, as no measurement's are."""
        if not self.is_whole:
            return self._mostly(_IN_GROUPS) or (
                self._mostly(_CODE) and not (self.is_numbers or self.is_dates)
            )
        low, middle, high = np.quantile(self._whole_numbers, [0.1, 0.5, 0.9])
        return bool(middle >= (1e4 if self.distinct == 1 else 1e5) and high <= 20 * low)

    @cached_property
    def is_key(self) -> bool:
        """Whether it tells rows apart, as an id does: its values repeat less than any measurement's would."""
        count = len(self.cells)
        if count < ENOUGH or self.distinct < 0.8:
            return False
        by_chance = count**2 / 2 / (self.span[1] - self.span[0] + 1)
        return self.is_long or bool(by_chance >= max(3, 4 * count * (1 - self.distinct)))

    @property
    def is_named_id(self) -> bool:
        is_named = self.key in vocabulary.ID_NAMES or bool(self.words & vocabulary.ID_WORDS)
        return is_named and not self.words & vocabulary.COUNT_WORDS

    @property
    def is_named_score(self) -> bool:
        return self.key in vocabulary.SCORE_NAMES or (
            bool(self.words & vocabulary.SCORE_WORDS) and not self.is_named_id
        )

    @property
    def is_named_label(self) -> bool:
        return vocabulary.is_label_name(self.name) and not self.is_named_id

    def is_named(self, role: str) -> bool:
        hints = {"id": self.is_named_id, "score": self.is_named_score, "label": self.is_named_label}
        return hints.get(role, False)

    @property
    def is_named_chance(self) -> bool:
        return bool(self.words & vocabulary.SAMPLING_WORDS)

    @property
    def is_named_human(self) -> bool:
        return self.key in vocabulary.LABEL_PHRASES or bool(self.words & vocabulary.HUMAN_WORDS)

    @property
    def describes_patient(self) -> bool:
        """An age or a sex holds nothing to tell it from a count or a rule, so only its name can."""
        return bool(self.words & vocabulary.PATIENT_WORDS) and not (self.is_named_score or self.is_shares)


def evidence_of(table: Table) -> dict[str, Evidence]:
    """Not of a worklist's own columns; nor of nameless ones, which hold row numbers or nothing."""
    own = vocabulary.WORKLIST_NAMES if table.find(vocabulary.DESIGN) else ()
    names = ((at, name) for at, name in enumerate(table.columns) if name not in own)
    return {
        name: Evidence(table, name) for at, name in names if not (table.has_header and name == unnamed(at))
    }


def sides_of(one: Evidence) -> Floats:
    """1 for yes and 0 for no, or for each of any other two values; and otherwise NaN."""
    if one.is_answers or len(one.values) != 2:
        return answers_in(answers_written(one.table, one.name))
    return answers_in(one.column, *one.values)


def association(one: Floats | Booleans, other: Floats | Booleans) -> float:
    """The correlation where both have a value, in standard errors."""
    pairs = np.column_stack([one, other]).astype(float)
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if not len(pairs) or not np.ptp(pairs, axis=0).all():
        return 0.0
    return float(np.corrcoef(pairs.T)[0, 1] * np.sqrt(len(pairs)))


def _sampled(column: Column) -> list[str]:
    end = len(column)
    starts = (0, (end - _PART) // 2, end - _PART)
    parts = [column] if end <= 3 * _PART else [column[start : start + _PART] for start in starts]
    return [(cell or "")[:_LONGEST_CELL].casefold() for part in parts for cell in as_text(part).to_pylist()]


def ranks_of(scores: Floats) -> Floats:
    return np.asarray(pd.Series(scores).rank(), dtype=float)
