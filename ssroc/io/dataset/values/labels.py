"""Which label values mean a case, a control, or no review."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ssroc import vocabulary
from ssroc.io.dataset.choices import Choices
from ssroc.io.formats.table import Table, as_mask, as_text, by_piece
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.vocabulary import MISSING, NO, YES, value_key

Role: TypeAlias = Literal["case", "control", "not reviewed", "left out"]

CONTROL, CASE, NOT_REVIEWED, LEFT_OUT, UNSURE, UNAVAILABLE = range(6)
BLANK = "(blank)"

_CODES: dict[Role, int] = {
    "control": CONTROL,
    "case": CASE,
    "not reviewed": NOT_REVIEWED,
    "left out": LEFT_OUT,
}
_UNDECIDED = dict.fromkeys(vocabulary.UNSURE, UNSURE) | dict.fromkeys(vocabulary.UNAVAILABLE, UNAVAILABLE)
_MOST_SPELLINGS = 100


@dataclass(frozen=True)
class LabelValue:
    value: str
    count: int
    role: Role


@dataclass(frozen=True)
class Labels:
    codes: NDArray[np.int8]  # one a row
    values: tuple[LabelValue, ...]
    notes: tuple[str, ...]
    by_reviewer: bool = False
    """Whether a patient's rows may differ, as each holds some reviewer's verdict."""

    @property
    def is_given(self) -> Booleans:
        return np.asarray(self.codes != NOT_REVIEWED)

    def values_of(self, role: Role) -> tuple[str, ...]:
        return tuple(value.value for value in self.values if value.role == role)


def read_labels(table: Table, name: str, choices: Choices) -> Labels:
    column = table.usable(name)
    written = as_mask(column.is_valid())
    cells = by_piece(as_text, column.drop_null())
    spellings = pc.unique(cells)
    if len(spellings) > _MOST_SPELLINGS:
        raise Question(
            f"{table.name}: Column {quoted(name)} has {len(spellings):,} different values, too many for a "
            "label. Choose the column that holds the result of chart review.",
            "label",
            table.columns,
        )
    texts: list[str] = [text or BLANK for text in spellings.to_pylist()]
    positions = by_piece(lambda piece: pc.index_in(piece, spellings), cells).to_numpy()

    # Spellings that differ only in case or spacing are one value, shown as it first appears.
    shown: dict[str, str] = {}
    counts: Counter[str] = Counter()
    tallies = [*np.bincount(positions, minlength=len(texts)).tolist(), len(column) - len(cells)]
    for text, count in zip([*texts, BLANK], tallies, strict=True):
        if count:
            counts[shown.setdefault(value_key(text), text)] += count
    counts = Counter(dict(sorted(counts.items(), key=lambda item: value_key(item[0]))))

    roles, notes = _assign_roles(table, name, counts, choices)
    codes = np.full(len(column), _CODES[roles.get(BLANK, "not reviewed")], dtype=np.int8)
    codes[written] = np.array([_code(text, roles[shown[value_key(text)]]) for text in texts], np.int8)[
        positions
    ]
    return Labels(
        codes, tuple(LabelValue(value, count, roles[value]) for value, count in counts.items()), notes
    )


def _code(text: str, role: Role) -> int:
    return _UNDECIDED.get(value_key(text), LEFT_OUT) if role == "left out" else _CODES[role]


def _assign_roles(
    table: Table, name: str, counts: Mapping[str, int], choices: Choices
) -> tuple[dict[str, Role], tuple[str, ...]]:
    stored = table.value_labels.get(name, {})
    meanings = {value: stored[value_key(value)] for value in counts if value_key(value) in stored}
    chosen = _chosen_roles(counts, meanings, choices)
    missing: dict[str, Role] = {value: "not reviewed" for value in counts if value_key(value) in MISSING}
    values = [value for value in counts if value not in missing]
    roles = missing | _recognised_roles(values, meanings, chosen) | chosen

    def ask(problem: str) -> Question:
        found = ", ".join(
            f"{quoted(value)}{' = ' + quoted(meanings[value]) if value in meanings else ''} "
            f"({counted(counts[value], 'row')})"
            for value in values
        )
        message = f"{table.name}: Column {quoted(name)} holds {found or 'no labels'}. {problem}"
        return Question(message, "case", values, counts=counts, roles=roles)

    for role, named in (("case", choices.case), ("control", choices.control)):
        if any(named) and role not in chosen.values():
            raise ask(f"No row has {listed(named)}. Choose which value means a {role}.")
    roles |= {value: "left out" for value in values if value not in roles and value_key(value) in _UNDECIDED}
    unknown = [value for value in values if value not in roles]
    absent: list[Role] = [role for role in ("case", "control") if role not in roles.values()]
    if len(unknown) == 1 and len(absent) == 1 and {"case", "control"} & set(chosen.values()):
        note = (
            f"{table.name}: In column {quoted(name)}, the only other value was taken to mean a {absent[0]}."
        )
        return roles | {unknown[0]: absent[0]}, (note,)
    if len(unknown) == 2 and len(absent) == 2:
        raise ask("Choose which value means a case.")
    if unknown:
        raise ask(f"Choose whether {listed(unknown)} should count as a case, as a control, or be left out.")
    return roles, ()


def _chosen_roles(
    counts: Mapping[str, int], meanings: Mapping[str, str], choices: Choices
) -> dict[str, Role]:
    named: dict[Role, tuple[str, ...]] = {
        "case": choices.case,
        "control": choices.control,
        "left out": choices.leave_out,
    }
    roles: dict[str, Role] = {}
    keys = {value_key(value): value for value in counts}
    for role, texts in named.items():
        for key in (value_key(text) or BLANK for text in texts):
            by_meaning = [value for value, meaning in meanings.items() if value_key(meaning) == key]
            for value in [keys[key]] if key in keys else by_meaning:
                if roles.setdefault(value, role) != role:
                    raise InputError(f"The label value {quoted(value)} was given two meanings. Give it one.")
    return roles


def _usual_role(text: str) -> Role | None:
    key = value_key(text)
    return "case" if key in YES else "control" if key in NO else None


def _recognised_roles(
    values: list[str], meanings: Mapping[str, str], chosen: Mapping[str, Role]
) -> dict[str, Role]:
    usual = {value: role for value in values if (role := _usual_role(value))}
    for value, role in usual.items():
        stated = chosen.get(value) or _usual_role(meanings.get(value, ""))
        if stated not in (None, role, "left out"):
            return {}  # the user or the file's own value labels reverse the usual coding
    # 1 means a case only beside 0: it is often "no" in 1/2, and "possible" where 2 is the case.
    codes = {value_key(value): value for value in values if value_key(value).lstrip("-").isdigit()}
    others = [value for key, value in codes.items() if key not in ("0", "1")]
    if "1" in codes and others and ("0" not in codes or any(chosen.get(value) == "case" for value in others)):
        del usual[codes["1"]]
    return usual


def has_values(table: Table, name: str, values: Sequence[str]) -> bool:
    """Whether the column holds every one of these, as a code or as the file's own label for one."""
    found = {value_key(text or BLANK) for text in pc.unique(as_text(table.column(name))).to_pylist()}
    found |= {
        value_key(meaning) for code, meaning in table.value_labels.get(name, {}).items() if code in found
    }
    return found >= {value_key(value) or BLANK for value in values}
