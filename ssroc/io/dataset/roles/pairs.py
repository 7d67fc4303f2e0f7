"""In a wide file, each phenotype's label and score, paired by their names: gout_label with gout_score."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ssroc import vocabulary
from ssroc.io.dataset.roles.candidates import could_be_score
from ssroc.io.dataset.roles.evidence import Evidence
from ssroc.io.formats.table import Table
from ssroc.vocabulary import name_key, name_words

_WORD = re.compile(r"[^\W_]+")
_OF_A_LABEL = vocabulary.LABEL_WORDS | vocabulary.HUMAN_WORDS | {"true", "review", "reviewed", "actual"}
_OF_A_SCORE = vocabulary.SCORE_WORDS | vocabulary.FLAG_WORDS | vocabulary.MACHINE_WORDS | {"rule"}
STEM = "*"

Family = dict[str, tuple[str, str]]
"""Columns whose names differ only in the phenotype: by its key, its name and the column's."""


class Pairing(NamedTuple):
    labels: Family
    scores: dict[str, Family]
    """By their pattern, such as *_score, the likeliest first."""

    def pairs(self, pattern: str | None = None) -> list[tuple[str, str, str]]:
        """Each phenotype's name, label and score."""
        scores = self._chosen(pattern)
        return [(name, label, scores[key][1]) for key, (name, label) in self.labels.items() if key in scores]

    def unpaired(self, pattern: str | None = None) -> list[str]:
        scores = self._chosen(pattern)
        lone = ((self.labels, scores), (scores, self.labels))
        return [column for own, other in lone for key, (_, column) in own.items() if key not in other]

    def _chosen(self, pattern: str | None) -> Family:
        return self.scores[pattern] if pattern in self.scores else next(iter(self.scores.values()))


def pair_columns(labeled: Table, cohort: Table | None) -> Pairing | None:
    """None unless two or more pairs are found, and the names say which of a pair is the label."""
    whole, options = cohort or labeled, []
    own = _families(labeled)
    theirs = own if cohort is None else _families(cohort)
    named = [
        pattern
        for pattern in own
        if _rank(pattern, _OF_A_LABEL - _OF_A_SCORE) and not _rank(pattern, _OF_A_SCORE)
    ]
    for pattern in [*named, *([STEM] if STEM in own else [])]:
        partners = {
            other: family
            for other, family in theirs.items()
            if (other != pattern or cohort) and len(family.keys() & own[pattern].keys()) > 1
            if pattern != STEM or _rank(other, _OF_A_SCORE)
        }
        partners = {
            other: kept for other, family in partners.items() if len(kept := _scores(whole, family)) > 1
        }
        labels = {
            key: one for key, one in own[pattern].items() if partners and _could_be_label(labeled, one[1])
        }
        partners = {
            other: family for other, family in partners.items() if len(family.keys() & labels.keys()) > 1
        }
        if partners:
            if pattern == STEM:  # any column has such a name
                labels = {
                    key: one for key, one in labels.items() if any(key in own for own in partners.values())
                }
            order = sorted(partners, key=lambda other: (-_rank(other, _OF_A_SCORE), -len(partners[other])))
            options.append(Pairing(labels, {other: partners[other] for other in order}))
    return max(options, key=lambda one: len(one.pairs()), default=None)


def stem_of(score: str) -> str:
    """A phenotype's name, from its score's."""
    stems = (
        stem for stem, pattern in _splits(score) if name_words(pattern) and name_words(pattern) <= _OF_A_SCORE
    )
    return min(stems, key=len, default=score)


def _rank(pattern: str, words: frozenset[str]) -> int:
    own = name_words(pattern)
    return bool(own & words) + bool(own & words & vocabulary.SCORE_WORDS)


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read the name as a phenotype with something before or after it."""
    words = list(_WORD.finditer(name))
    yield name, STEM
    for left, right in pairwise(words):
        yield name[: left.end()], STEM + name[left.end() :]
        yield name[right.start() :], name[: right.start()] + STEM


def _families(table: Table) -> dict[str, Family]:
    found: dict[str, Family] = defaultdict(dict)
    for column in table.columns:
        for stem, pattern in _splits(column):
            if not (name_words(stem) and name_words(stem) <= _OF_A_LABEL | _OF_A_SCORE):
                found[pattern].setdefault(name_key(stem), (stem, column))
    return {pattern: family for pattern, family in found.items() if len(family) > 1}


def _scores(table: Table, family: Family) -> Family:
    return {key: one for key, one in family.items() if could_be_score(Evidence(table, one[1]))}


def _could_be_label(table: Table, name: str) -> bool:
    column = Evidence(table, name)
    return column.has_few_values or not column.cells
