"""The reader's questions, each with the control that answers it, on whichever page it comes up."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

import streamlit as st

from ssroc.io.dataset.choices import BLANK_SCORES, CHOICES, NO_COLUMN, REPEATED_IDS
from ssroc.io.dataset.roles.sanity_checks import REMEDIES
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.io.question import Question, SwappedError
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import counted
from ssroc.ui import controls
from ssroc.ui.display import say
from ssroc.ui.session import Dilemma, Visit
from ssroc.workflow.data import Data
from ssroc.workflow.replacing import may_be_cohort, names_its_score, swapped, without_picking_by_score

CAPTIONS: dict[str, Mapping[str, str]] = {
    "decimal": {".": "Point: 1,234 is over a thousand", ",": "Comma: 1,234 is just over one"},
    "repeated_ids": REPEATED_IDS,
    "blank_score": BLANK_SCORES,
}
_ROLE_FIELDS = {"case": "case", "control": "control", "left out": "leave_out"}


def ask(visit: Visit, problem: InputError, selectors: Callable[[], Collection[str]] = tuple) -> None:
    """One question at a time. `selectors` draws the page's own, and returns their fields.

    Where the usual answer is a column, the buttons for the other answers come last.
    """
    if not isinstance(problem, Question):
        say(str(problem), "error")
        selectors()
        return
    lead = f"The first of {len(problem.others) + 1} questions." if problem.others else "One question."
    say(problem.text, "warning", lead)
    is_about_a_column = problem.field in ("label", "score", "cohort_score") and not problem.counts
    if is_about_a_column and not isinstance(problem, SwappedError):
        own, columns, buttons = (st.container() for _ in range(3))
    else:
        buttons, own, columns = (st.container() for _ in range(3))
    with columns:
        shown = selectors()
    with buttons, st.container(horizontal=True):
        if isinstance(problem, SwappedError):
            swap_button(visit, "Swap the files")
        _buttons(visit, problem.remedies)
        if problem.field in ("label", "score") and may_be_cohort(visit.data):
            swap_button(visit, "Use this file as the cohort")
    with own:
        if problem.counts:
            label_meanings(visit, problem.counts, problem.roles)
        elif problem.field == "level":
            _order_levels(visit, problem.options)
        elif problem.field == "cohort_size" and visit.data.inputs.choices.blank_score == "zero":
            ask_cohort_size(visit)
        elif problem.field not in shown and (
            not problem.remedies or problem.field in ("score", "cohort_score")
        ):
            answer(visit, problem.field, problem.options, None, name=f"answer.{problem.field}")


def ask_cohort_size(visit: Visit) -> None:
    """Where the cohort's file leaves out the unflagged, or the patients who score 0."""
    size = visit.data.inputs.choices.cohort_size
    key = f"cohort size.{visit.stamp}.{size}"
    with st.form(f"form.{key}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input("Patients in the whole cohort", 1, MAX_COUNTED_PATIENTS, size, key=key, width=260)
        st.form_submit_button(
            "Use this size", on_click=lambda: visit.choose(cohort_size=st.session_state[key])
        )


def ask_dilemma(visit: Visit, dilemma: Dilemma) -> None:
    """It has the page to itself, or the numbers beside it might be taken for the new file's."""

    def act(action: Callable[[], None]) -> None:
        visit.dilemma = None
        visit.attempt(action)
        if visit.refusal:  # told here, since the box that the file came in may be out of sight
            visit.dilemma = Dilemma(f"{visit.refusal} Nothing that was loaded has changed.", {})
            visit.refusal = None

    with st.container(width=900):
        say(
            dilemma.question,
            "warning" if dilemma.actions else "error",
            "One question." if dilemma.actions else "",
        )
        with st.container(horizontal=True):
            for label, action in dilemma.actions.items():
                st.button(label, on_click=act, args=(action,))
            st.button(
                "Cancel" if dilemma.actions else "Go back", on_click=setattr, args=(visit, "dilemma", None)
            )


def swap_button(visit: Visit, label: str) -> None:
    st.button(label, on_click=lambda: visit.adopt(Data(swapped(visit.data.inputs), visit.data)))


def offer_remedies(visit: Visit, warnings: Iterable[Notice]) -> None:
    """For the warnings about the files that only the user can settle."""
    for warning in warnings:
        if warning.code in REMEDIES:
            with st.container(horizontal=True):
                _buttons(visit, REMEDIES[warning.code])


def _buttons(visit: Visit, remedies: Mapping[str, Mapping[str, object]]) -> None:
    for words, choices in remedies.items():
        st.button(words, on_click=visit.choose, kwargs=dict(choices))


def _order_levels(visit: Visit, words: Sequence[str]) -> None:
    order = st.multiselect("Your order: pick each in turn, from the lowest", words, select_all=False)
    st.button(
        "Use my order",
        disabled=len(order) < len(words),
        on_click=visit.choose,
        kwargs={"level": tuple(order)},
    )


def answer(visit: Visit, field: str, options: Iterable[str], current: str | None, name: str = "") -> None:
    captions = {option: CAPTIONS.get(field, {}).get(option, option) for option in options}
    controls.select(CHOICES[field].label, captions, current, partial(_choose, visit, field), name=name)


def _choose(visit: Visit, field: str, value: str) -> None:
    """What was said of the score's flag may be a fact about the review, or a slip along with the column."""
    validation = visit.validation
    is_another = field in ("score", "cohort_score") and value != NO_COLUMN and not visit.pending
    if not (is_another and names_its_score(validation) and value != validation.score_name):
        visit.choose(**{field: value})
        return

    def start_over() -> None:
        visit.validation = without_picking_by_score(visit.validation)
        visit.choose(**{field: value})

    old, totals = (
        validation.score_name,
        (", and gave its totals" if visit.study.inputs.choices.cohort_size else ""),
    )
    question = (
        f"You said that the charts were picked by “{old}”{totals}. Was that the wrong column, or is "
        f"“{value}” another algorithm to judge on the same charts?"
    )
    actions: dict[str, Callable[[], None]] = {
        "It was the wrong column: ask again": start_over,
        "Another algorithm: keep the weights": partial(visit.choose, **{field: value}),
    }
    visit.dilemma = Dilemma(question, actions)


def label_meanings(visit: Visit, counts: Mapping[str, int], roles: Mapping[str, str]) -> None:
    """What each value of the label column means."""
    values = [value for value in counts if roles.get(value) != "not reviewed"]
    state = hash((visit.stamp, *counts.items(), *roles.items()))
    keys = {value: f"meaning.{index}.{state}" for index, value in enumerate(values)}

    def apply() -> None:
        chosen = {value: st.session_state[key] for value, key in keys.items()}
        visit.choose(
            **{field: tuple(v for v in values if chosen[v] == role) for role, field in _ROLE_FIELDS.items()}
        )

    options = list(_ROLE_FIELDS)
    with st.form(f"meanings.{state}", border=False):
        for number, value in enumerate(values, 1):
            text, selector = st.columns(2, vertical_alignment="center")
            with text:
                say(f"“{value}” ({counted(counts[value], 'row')})")
            index = options.index(roles[value]) if roles.get(value) in options else None
            selector.selectbox(
                f"Meaning of value {number}", options, index, key=keys[value], label_visibility="collapsed"
            )
        st.form_submit_button("Use these meanings", on_click=apply)
