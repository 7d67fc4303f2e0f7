"""The reader's questions, each with the control that answers it, on whichever page it comes up."""

from collections.abc import Iterable, Mapping, Sequence

import streamlit as st

from ssroc.io.dataset.choices import CHOICES, REPEATED_IDS
from ssroc.io.question import Question, SwappedError
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.ui import controls
from ssroc.ui.display import say
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.editing import looks_swapped, swapped

CAPTIONS: dict[str, Mapping[str, str]] = {
    "decimal": {".": "Point: 1,234 is over a thousand", ",": "Comma: 1,234 is just over one"},
    "repeated_ids": REPEATED_IDS,
}
_ROLE_FIELDS = {"case": "case", "control": "control", "left out": "leave_out"}


def ask(visit: Visit, problem: InputError) -> None:
    data = visit.data
    if data.problem and looks_swapped(data):
        words, button = (
            (
                "The labels seem to be in the unlabeled file. Are the two the wrong way round?",
                "Swap the files",
            )
            if data.inputs.cohort
            else ("No labels were found in the labeled file. Is it the cohort?", "Use it as the cohort")
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            say(words, "warning")
            st.button(button, on_click=lambda: visit.adopt(Data(swapped(data.inputs), data)))
        if data.inputs.cohort and not isinstance(problem, SwappedError):
            return
    if not isinstance(problem, Question):
        say(str(problem), "error")
        return
    for question in (problem, *problem.others):
        if not isinstance(question, SwappedError):  # that has been put above
            say(question.text, "warning", "Question." if problem.others else "One question.")
        _controls(visit, question)


def _controls(visit: Visit, question: Question) -> None:
    if question.remedies:
        with st.container(horizontal=True):
            for words, choices in question.remedies.items():
                st.button(words, on_click=visit.choose, kwargs=dict(choices))
    if question.counts:
        label_meanings(visit, question.counts, question.roles)
    elif question.field == "level":
        _order_levels(visit, question.options)
    elif not question.remedies or question.field == "score":
        answer(visit, question.field, question.options, None, name=f"answer.{question.field}")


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
    controls.select(
        CHOICES[field].label, captions, current, lambda value: visit.choose(**{field: value}), name=name
    )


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
