"""Surrogates: cheap, fallible stand-ins for the label, such as a model's verdict; and their coding."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ssroc.stats.arrays import Booleans, Floats, Integers, edges_passed, widened
from ssroc.stats.data.inputs import by_name, require_aligned, require_same_length
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import listed, score_text
from ssroc.vocabulary import MISSING, MOST_CATEGORIES, MOST_SURROGATES, NOT_DONE, answer_key, value_key

NOT_READ = -1
EVEN_ODDS = 0.5  # a probability from here up is a verdict of case


@dataclass(frozen=True, eq=False)
class Surrogate:
    """One column's distinct values, which are its levels."""

    name: str
    terms: Floats
    """What each level, a row, puts into the regression."""
    categories: tuple[str, ...] = ()
    """As written, commonest first. Empty for a number."""
    numbers: Floats | None = None
    """Rising. None for categories."""

    def __len__(self) -> int:
        return len(self.terms)


@dataclass(frozen=True, eq=False)
class Surrogates:
    """Some patients' values."""

    columns: tuple[Surrogate, ...]
    levels: Integers
    """A row for each column, and in it each patient's level or NOT_READ."""

    def __getitem__(self, patients: Integers | Booleans | slice) -> "Surrogates":
        return replace(self, levels=self.levels[:, patients])

    def only(self, columns: Sequence[int]) -> "Surrogates":
        if list(columns) == list(range(len(self.columns))):
            return self
        return Surrogates(tuple(self.columns[index] for index in columns), self.levels[list(columns)])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def is_read(self) -> Booleans:
        """A patient counts as read only with a value in every column."""
        return np.asarray((self.levels != NOT_READ).all(axis=0))

    @property
    def terms(self) -> Floats:
        """A row for each patient; zeros if not read."""
        parts = [column.terms[levels] for column, levels in zip(self.columns, self.levels, strict=True)]
        return np.asarray(np.hstack(parts) * self.is_read[:, None])


@dataclass(frozen=True, eq=False)
class Unreviewed:
    """The unreviewed patients' surrogates, beside their scores. They are in no order."""

    scores: Floats
    surrogates: Surrogates
    counts: Integers | None = None

    def __getitem__(self, rows: Integers | Booleans) -> "Unreviewed":
        counts = None if self.counts is None else self.counts[rows]
        return Unreviewed(self.scores[rows], self.surrogates[rows], counts)

    def only(self, columns: Sequence[int]) -> "Unreviewed":
        return replace(self, surrogates=self.surrogates.only(columns))

    def tallied(self, edges: Floats) -> "Unreviewed":
        """The read patients as counts, with each score lowered to an edge, if that makes far fewer rows.

        The edges rise, and the first is at most every score.
        """
        read, columns = self.read, self.surrogates.columns
        shape = len(edges) + 1, *map(len, columns)
        if prod(shape) > len(read.scores) / 2:
            return read
        kind = edges_passed(edges, read.scores)
        for column, levels in zip(columns, read.surrogates.levels, strict=True):
            kind *= len(column)
            kind += levels
        counts = np.bincount(kind, read.counts).astype(np.int64)
        passed, *levels_held = np.unravel_index(held := np.flatnonzero(counts), shape)
        return Unreviewed(edges[passed - 1], Surrogates(columns, np.array(levels_held)), counts[held])

    @property
    def size(self) -> int:
        return len(self.scores) if self.counts is None else int(self.counts.sum())

    @property
    def patients(self) -> Floats:
        """How many each row stands for."""
        return np.ones(len(self.scores)) if self.counts is None else self.counts.astype(float)

    @property
    def read_count(self) -> int:
        is_read = self.surrogates.is_read
        return int(np.count_nonzero(is_read) if self.counts is None else self.counts[is_read].sum())

    @property
    def read_share(self) -> float:
        return self.read_count / max(self.size, 1)

    @cached_property
    def read(self) -> "Unreviewed":
        is_read = self.surrogates.is_read
        return self if is_read.all() else self[is_read]


UNNAMED = "surrogate"
_UNREAD = MISSING | NOT_DONE | {"not read", "unread"}
_MOST_CODES = 5  # so few numbers may be codes, as in 1 = yes, 2 = no, 9 = unknown
_WIDEST_NORMAL_SCORE = 2.9
_MOST_UNGROUPED, _BANDS = 50_000, 200  # unreviewed patients; with more, a number is grouped into narrow bands

Given: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame | None


def as_surrogates(
    labeled: Given,
    unlabeled: Given,
    labeled_scores: object,
    unlabeled_scores: object,
    counts: Integers | None = None,
) -> tuple[Surrogates, Surrogates] | tuple[None, None]:
    """Of the reviewed patients and of the others. The scores are as given, to check that rows pair up."""
    if labeled is None and unlabeled is None:
        return None, None
    if labeled is None:
        raise InputError(
            "A surrogate is corrected by the reviewed charts, so it needs their values too. "
            "Give labeled_surrogates as well."
        )
    own = _columns(labeled)
    size = 0 if unlabeled_scores is None else len(np.asarray(unlabeled_scores))
    others = {name: np.full(size, np.nan) for name in own} if unlabeled is None else _columns(unlabeled)
    if len(own) == len(others) == 1 and not (_is_named(labeled) and _is_named(unlabeled)):
        name = next((name for name in (*own, *others) if name != UNNAMED), UNNAMED)
        own, others = ({name: next(iter(part.values()))} for part in (own, others))
    if not 1 <= len(own) <= MOST_SURROGATES:
        raise InputError(f"Give from 1 to {MOST_SURROGATES} surrogate columns, not {len(own)}.")
    if set(own) != set(others):
        raise InputError(f"The unlabeled surrogates must have the same columns: {listed(list(own))}.")
    charts = len(np.asarray(labeled_scores))
    patients = None if counts is None else np.append(np.ones(charts), counts).astype(float)
    sides = ("labeled", own, labeled_scores, charts), ("unlabeled", others, unlabeled_scores, size)
    coded = []
    for name in own:
        first, second = (
            _one_column(name, side, given[name], scores, rows) for side, given, scores, rows in sides
        )
        coded.append(_coded(name, first, second, patients))
    columns, levels = zip(*coded, strict=True)
    everyone = Surrogates(columns, np.array(levels) if len(levels) > 1 else levels[0][None])
    return everyone[:charts], everyone[charts:]


def coded_surrogates(given: Given, scores: object) -> Surrogates | None:
    """Of a cohort in which no chart has been read."""
    if given is None:
        return None
    columns = _columns(given)
    return as_surrogates(columns, dict.fromkeys(columns, ()), scores, ())[0]


def _is_named(given: Given) -> bool:
    return isinstance(by_name(given), Mapping | pd.DataFrame)


def _columns(given: Any) -> dict[str, Any]:
    if not _is_named(given):
        name = getattr(given, "name", None)
        return {name if isinstance(name, str) and name else UNNAMED: given}
    columns = {str(name): values for name, values in by_name(given).items()}
    if len(columns) < len(by_name(given).keys()):
        raise InputError("Two surrogate columns have the same name. Rename or remove one.")
    return columns


def _one_column(
    column: str, side: str, values: Any, scores: object, expected: int
) -> tuple[Integers, list[Any] | Floats]:
    """Each patient's position among the distinct values, or -1; and those values."""
    name, of = f"{side} values of “{column}”", f"{side} scores"
    require_aligned({of: scores, name: values})
    if not isinstance(values, pd.Series | pd.Categorical):
        # A plain array would turn a NaN among words into the word "nan", and lose a mask.
        values = np.asarray(values, dtype=object) if isinstance(values, list | tuple) else values
        values = (
            np.ma.filled(values.astype(object), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        )
        values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
        if values.ndim != 1:
            raise InputError(
                f"The {name} must be one column. Give several by name, as a dict or a DataFrame."
            )
    require_same_length(name, values, expected, of)
    is_long = side == "unlabeled" and len(values) > _MOST_UNGROUPED
    if is_long and values.dtype == np.float64 and (grouped := _grouped(np.asarray(values))):
        return grouped
    if values.dtype == np.float64 and len(np.unique(np.asarray(values)[:1000])) > 100:
        return np.arange(len(values)), np.asarray(values)  # nearly all distinct, and sorted out later anyway
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        raise InputError(f"The {name} must each be a number or a word.") from None
    found = np.asarray(distinct)
    return codes, widened(found) if found.dtype.kind in "biuf" else found.tolist()


def _grouped(values: Floats) -> tuple[Integers, Floats] | None:
    """Each patient's narrow band of a number, or -1; and each band's median. None if few values differ."""
    rising = np.sort(values)
    rising = rising[: np.searchsorted(rising, np.nan)]
    if np.count_nonzero(rising[1:] != rising[:-1]) < _MOST_UNGROUPED / 10 or np.isinf(rising[[0, -1]]).any():
        return None
    shares = ndtr(np.linspace(-1, 1, _BANDS) * _WIDEST_NORMAL_SCORE)
    starts = rising[(shares * len(rising)).astype(np.int64)]
    # The ends keep their own values, and no band straddles even odds, so that a probability stays one.
    wanted = [*np.nextafter([rising[0], *starts[1:][np.diff(starts) == 0]], np.inf), *starts, EVEN_ODDS]
    ranks = np.unique(np.searchsorted(rising, [*wanted, *rising[[0, -1]]]))
    ranks = ranks[ranks < len(rising)]
    bands = edges_passed(rising[ranks], values) - 1
    bands[np.isnan(values)] = NOT_READ
    return bands, rising[(ranks + np.append(ranks[1:], len(rising))) // 2]


def _coded(
    name: str,
    own: tuple[Integers, list[Any] | Floats],
    others: tuple[Integers, list[Any] | Floats],
    patients: Floats | None,
) -> tuple[Surrogate, Integers]:
    numbers = _as_numbers(own[1], others[1])
    if numbers is not None and np.isinf(numbers).any():
        raise InputError(f"The surrogate “{name}” has an infinite value. Correct it, or leave it blank.")
    if numbers is None:
        texts = [_text(value) for part in (own, others) for value in part[1]]
        distinct, level = _distinct_words(texts)
    else:
        distinct, level = np.unique(numbers, return_inverse=True)
        distinct = distinct[~np.isnan(distinct)]
        level[level >= len(distinct)] = NOT_READ
    # The few distinct values are recoded first, so that the patients are gone through only twice.
    parts = np.split(level, [len(own[1])])
    weights = (None, None) if patients is None else np.split(patients, [len(own[0])])
    held = [
        np.bincount(codes + 1, counts, len(part) + 1)[1:]
        for (codes, _), part, counts in zip((own, others), parts, weights, strict=True)
    ]
    sizes = np.bincount(level + 1, np.concatenate(held), len(distinct) + 1)[1:].astype(float)

    def levels(order: Integers) -> Integers:
        recoded = (np.append(np.append(order, NOT_READ)[part], NOT_READ) for part in parts)
        return np.concatenate(
            [table[codes] for table, (codes, _) in zip(recoded, (own, others), strict=True)]
        )

    if numbers is not None and len(distinct) > _MOST_CODES:
        return _number(name, distinct, sizes), levels(np.arange(len(distinct)))
    if len(distinct) > MOST_CATEGORIES:
        raise InputError(
            f"The surrogate “{name}” has {len(distinct):,} different values, and not all are numbers. It "
            f"must be a number, or at most {MOST_CATEGORIES} categories. Recode it, or choose another column."
        )
    # By size, so that the words chosen for the categories change no result.
    order = np.argsort(-sizes, kind="stable")
    names = tuple(_text(distinct[index]) for index in order)
    return _categories(name, names, sizes[order]), levels(np.argsort(order))


def _text(value: object) -> str:
    return score_text(value, 15) if isinstance(value, float) else str(value).strip()


def _as_numbers(*parts: list[Any] | Floats) -> Floats | None:
    """None if any value is a word. A word for missing is NaN."""

    def number(value: Any) -> float:
        return np.nan if isinstance(value, str) and value_key(value) in _UNREAD else float(value)

    try:
        return np.concatenate([list(map(number, part)) if isinstance(part, list) else part for part in parts])
    except (TypeError, ValueError):
        return None


def _distinct_words(texts: list[str]) -> tuple[Any, Integers]:
    keys = list(map(answer_key, texts))
    shown = dict(sorted(zip(keys, texts, strict=True)))
    position = {key: index for index, key in enumerate(key for key in shown if key not in _UNREAD)}
    return [shown[key] for key in position], np.array([position.get(key, NOT_READ) for key in keys])


def _categories(name: str, names: tuple[str, ...], sizes: Floats) -> Surrogate:
    """Orthonormal contrasts, so that the prior treats every pair of categories alike."""
    count = max(len(names), 1)
    contrasts = np.linalg.qr(np.eye(count) - 1 / count)[0][:, : count - 1]
    centre = sizes @ contrasts / sizes.sum() if sizes.any() else 0
    return Surrogate(name, contrasts - centre, names)


def _number(name: str, numbers: Floats, sizes: Floats) -> Surrogate:
    """Its normal score, which suits a count; and its value, which suits a model's probability."""
    shares = sizes / max(sizes.sum(), 1)
    normal = np.clip(
        ndtri(np.clip(np.cumsum(shares) - shares / 2, 0, 1)), -_WIDEST_NORMAL_SCORE, _WIDEST_NORMAL_SCORE
    )
    ends = numbers[np.minimum(np.searchsorted(np.cumsum(shares), [0.005, 0.995]), len(numbers) - 1)]
    value = np.clip(numbers, *ends) / (np.abs(ends).max() or 1)
    value -= shares @ value
    terms = np.column_stack([normal - shares @ normal, value / (np.sqrt(shares @ value**2) or 1)])
    return Surrogate(name, terms / 2, numbers=numbers)
