"""The Data page's selectors: which column is which, and the answers to the reader's questions."""

from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN, REPEATED_IDS, Choices
from ssroc.io.dataset.columns import guess_columns
from ssroc.io.question import Question
from ssroc.stats.numerals import counted
from ssroc.ui.display import say
from ssroc.ui.files import Role
from ssroc.ui.session import Visit

# Field, label, and whether the file can do without it.
_COLUMNS: dict[Role, list[tuple[str, str, bool]]] = {
    "labeled": [
        ("score", "Score column", True),
        ("label", "Label column", False),
        ("id", "Patient id column", True),
    ],
    "cohort": [
        ("cohort_score", "Cohort score column", False),
        ("cohort_id", "Cohort id column", True),
        ("count", "Count column (patients with each score)", True),
    ],
}
_ANSWERS = {
    "decimal": (
        "Decimal mark",
        {".": "Point: 1,234 is over a thousand", ",": "Comma: 1,234 is just over one"},
    ),
    "repeated_ids": ("Rows that share an id", REPEATED_IDS),
}
_ROLE_FIELDS = {"case": "case", "control": "control", "left out": "leave_out"}


def column_selectors(visit: Visit, role: Role) -> None:
    labeled, table = visit.draft.table("labeled"), visit.draft.table(role)
    if labeled is None or table is None:
        return
    guessed = _current_choices(visit) or guess_columns(
        labeled, visit.draft.table("cohort"), visit.draft.choices
    )
    for field, label, optional in _COLUMNS[role]:
        options = [*table.columns, *([NO_COLUMN] if optional else [])]
        _selector(visit, field, label, options, getattr(guessed, field))


def answer_selectors(visit: Visit) -> None:
    """Offered when asked for, and from then on so that an answer can be changed."""
    asked = visit.problem.field if isinstance(visit.problem, Question) else None
    for field, (label, captions) in _ANSWERS.items():
        if (current := getattr(visit.draft.choices, field)) or asked == field:
            _selector(visit, field, label, list(captions), current, captions.__getitem__)


def label_selectors(visit: Visit, counts: Mapping[str, int], roles: Mapping[str, str]) -> None:
    """What each value of the label column means."""
    values = [value for value in counts if roles.get(value) != "not reviewed"]
    keys = {value: visit.draft_key(f"role.{index}") for index, value in enumerate(values)}

    def apply() -> None:
        chosen = {value: st.session_state[key] for value, key in keys.items()}
        fields = {
            field: tuple(v for v in values if chosen[v] == role) for role, field in _ROLE_FIELDS.items()
        }
        visit.adopt(visit.draft.with_choices(**fields))

    options = list(_ROLE_FIELDS)
    with st.form(visit.draft_key("labels"), border=False):
        for number, value in enumerate(values, 1):
            text, selector = st.columns(2, vertical_alignment="center")
            with text:
                say(f"“{value}” ({counted(counts[value], 'row')})")
            index = options.index(roles[value]) if roles.get(value) in options else None
            selector.selectbox(
                f"Meaning of value {number}", options, index, key=keys[value], label_visibility="collapsed"
            )
        st.form_submit_button("Use these meanings", on_click=apply)


def _current_choices(visit: Visit) -> Choices | None:
    return visit.loaded.dataset.choices if visit.loaded and visit.loaded.draft is visit.draft else None


def _selector(
    visit: Visit,
    field: str,
    label: str,
    options: Sequence[str],
    current: str | None,
    caption: Callable[[str], str] = str,
) -> None:
    key = visit.draft_key(field)

    def apply() -> None:
        # The meanings given to one column's values must not carry over to another's.
        reset = dict.fromkeys(_ROLE_FIELDS.values(), ()) if field == "label" else {}
        visit.adopt(visit.draft.with_choices(**{field: st.session_state[key]}, **reset))

    index = options.index(current) if current in options else None
    st.selectbox(label, options, index, caption, key=key, on_change=apply, placeholder="Choose one")
