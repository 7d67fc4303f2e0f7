"""One review for all the phenotypes: drawing it, its card, and its lists."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from ssroc.io.reviews.worklist import NOTES, VERDICTS
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.ui import controls
from ssroc.ui.data.files import take_shared_list
from ssroc.ui.display import caption, say, title
from ssroc.ui.download import download_button
from ssroc.ui.phenotypes.set_up import change
from ssroc.ui.session import Visit
from ssroc.ui.upload import upload_files
from ssroc.workflow import phenotypes, shared_review
from ssroc.workflow.study import MOST_PHENOTYPES, File, Phenotypes, SharedReview
from ssroc.workflow.validation import Validation

_LISTS = {
    ".xlsx": "Excel list (holds ids)",
    "-redcap-dictionary.csv": "REDCap dictionary",
    "-redcap-records.csv": "REDCap records (hold ids)",
}


def plan_the_draw(visit: Visit) -> None:
    items = phenotypes.parked(visit.validation, with_saved=False).items

    def choose(scores: list[str], validation: Validation) -> Validation:
        if scores:
            return shared_review.for_scores(validation, scores)
        return validation.of(replace(validation.study, phenotypes=Phenotypes()))

    def set_cutoff(name: str, cutoff: float | None, validation: Validation) -> Validation:
        one = next(own for own in phenotypes.parked(validation).items if own.name == name)
        return phenotypes.with_changed(
            validation, name, replace(one, settings=phenotypes.with_cutoff(one.settings, cutoff))
        )

    say("One review can serve several phenotypes: each chart is read once, and gets a verdict for each.")
    chosen = [one.score for one in items]
    controls.select_several(
        "Each phenotype’s score or yes/no rule",
        list(dict.fromkeys([*shared_review.possible_scores(visit.data), *chosen])),
        chosen,
        lambda scores: change(visit, partial(choose, scores)),
        max_selections=MOST_PHENOTYPES,
    )
    for number, one in enumerate(items, 1):
        if not shared_review.is_rule(visit.data, one.score):
            target = one.settings.target
            with st.container(horizontal=True, vertical_alignment="center"):
                side = "above" if one.settings.sign > 0 else "below"
                say(f"Flag a patient when “{one.score}” is at or {side}")
                controls.number(
                    f"Cut-off of phenotype {number}",
                    target.value if target.kind == "threshold" else None,
                    partial(lambda name, cutoff: change(visit, partial(set_cutoff, name, cutoff)), one.name),
                    clearable=True,
                    format="%.10g",
                    label_visibility="collapsed",
                    width=170,
                )
    if not items:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        each, none = (
            st.number_input(
                label, 1, 10_000, usual, 10, key=f"{label}.{visit.stamp}", width=280, persist_state="session"
            )
            for label, usual in (("Charts flagged for each phenotype", 50), ("Charts flagged for none", 150))
        )
        if st.button(f"Draw up to {each * len(items) + none:,} charts", type="primary"):
            try:
                visit.commit(shared_review.drawn(visit.validation, each, none))
            except InputError as error:
                say(str(error), "error")
            else:
                st.rerun()


def read_the_charts(visit: Visit, review: SharedReview) -> None:
    try:
        rows = shared_review.rows_of(visit.validation)
    except InputError as error:
        say(str(error), "error")
        return
    is_read = (rows[review.design.labels] != "").all(axis=1)
    st.progress(float(is_read.mean()), f"{is_read.sum():,} of {counted(len(rows), 'chart')} read")
    key = f"shared chart.{visit.stamp}"
    place = st.session_state.get(key)
    place = place if place is not None else int(is_read.argmin()) if not is_read.all() else None
    if place is None:
        say("Every chart has been read.", "success")
    else:
        _card(visit, review, rows.iloc[place], key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        done = {at: f"{at + 1}. {review.ids[at]}" for at in rows.index[is_read][::-1]}
        if done:
            controls.select(
                "Correct a chart",
                done,
                st.session_state.get(key),
                partial(st.session_state.__setitem__, key),
                clearable=True,
                width=300,
            )
    _lists(visit)


def _card(visit: Visit, review: SharedReview, row: pd.Series, place_key: str) -> None:
    id, design = row.iloc[1], review.design
    name = f"{visit.stamp}.{hash(tuple(row))}"

    def save() -> None:
        said = {
            label: st.session_state[f"verdict.{at}.{name}"] or "" for at, label in enumerate(design.labels)
        }
        rest = st.session_state.get(f"rest.{name}")
        said = {label: verdict or ("Control" if rest else "") for label, verdict in said.items()}
        visit.refusal = None if all(said.values()) else "Give every phenotype a verdict."
        note = st.session_state[f"note.{name}"]
        if not visit.refusal and visit.commit(shared_review.with_verdicts(visit.validation, id, said, note)):
            st.session_state[place_key] = None

    with st.container(key="shared_card"), st.form(f"card.{name}", width=760):
        title(f"Patient {id}")
        for at, flag in enumerate(design.flags):
            with st.container(horizontal=True, vertical_alignment="center"):
                with st.container(width=220):
                    say("", lead=flag.phenotype)
                given = VERDICTS.index(row[flag.label]) if row[flag.label] else None
                st.radio(
                    f"Verdict {at + 1}",
                    VERDICTS,
                    given,
                    key=f"verdict.{at}.{name}",
                    horizontal=True,
                    label_visibility="collapsed",
                )
        st.checkbox("The rest are controls", key=f"rest.{name}")
        st.text_input("Note (optional)", row[NOTES], key=f"note.{name}", max_chars=2000)
        st.form_submit_button("Save, and go to the next", type="primary", on_click=save)


def _lists(visit: Visit) -> None:
    validation = visit.validation

    def receive(files: list[File]) -> None:
        visit.refusal = None
        visit.attempt(partial(take_shared_list, visit, files[0]))

    st.subheader("Or read them in Excel or REDCap", anchor=False)
    with st.container(horizontal=True):
        for ending, label in _LISTS.items():
            download_button(
                label,
                partial(lambda own: shared_review.handouts(validation)[own], ending),
                visit.file_name(f"charts{ending}"),
            )
    caption(
        "For REDCap, upload the dictionary to a new project, import the records, and export all fields as "
        "CSV."
    )
    upload_files("The list, filled in", receive)
