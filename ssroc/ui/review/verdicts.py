"""Finding any verdict, and correcting it. It shows one reader's at a time, and nothing of the algorithm."""

from functools import partial
from math import ceil
from typing import get_args

import streamlit as st

from ssroc.io.reviews.worklist import FINAL
from ssroc.present.blocks import TextTable
from ssroc.stats.numerals import counted
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show, title
from ssroc.ui.download import download_button
from ssroc.ui.persistence import saved_sentence
from ssroc.ui.review.state import reviewers_of
from ssroc.ui.session import Correcting, Visit
from ssroc.workflow.reading import LONGEST_NOTE, caught_up
from ssroc.workflow.study import Verdict
from ssroc.workflow.verdicts import (
    Edit,
    Entry,
    all_verdicts,
    changes_by_verdict,
    verdicts_workbook,
    with_edits,
)

_ROWS = 8


def verdicts_button(visit: Visit) -> None:
    if visit.study.readings or visit.validation.data.has_charts:
        st.button("Find and correct a verdict", icon=":material/edit:", on_click=_open, args=(visit,))


def workbook_button(visit: Visit, entries: list[Entry]) -> None:
    if entries:
        make = partial(verdicts_workbook, entries, visit.study.changes)
        download_button(
            "Verdicts, notes and changes (holds ids)",
            make,
            visit.file_name("verdicts-holds-ids.xlsx"),
            "tertiary",
        )


def _open(visit: Visit) -> None:
    visit.correcting, visit.note = Correcting(visit.reader or None), ""


def correct_verdicts(visit: Visit, state: Correcting) -> None:
    st.button(
        "Back to the review", icon=":material/arrow_back:", on_click=setattr, args=(visit, "correcting", None)
    )
    entries = all_verdicts(visit.validation)
    if not entries:
        say("These verdicts have no patient ids. Correct them in their file, and upload it again.", "note")
        return
    if (reader := _reader(visit, state, entries)) is None:
        return
    own = [one for one in entries if one.reader == reader]
    if (entry := next((one for one in own if one.id == state.id), None)) is not None:
        _form(visit, state, entry)
        return
    if state.told:
        say(state.told, "success")
    _list(visit, state, own)
    with st.container(horizontal=True, vertical_alignment="center"):
        workbook_button(visit, own)
        caption(saved_sentence(visit))


def _reader(visit: Visit, state: Correcting, entries: list[Entry]) -> str | None:
    """Whoever came from their own list sees that alone."""
    readers = list(dict.fromkeys(one.reader for one in entries))
    if state.reader is None and len(readers) == 1 and not reviewers_of(visit):
        return readers[0]
    if not visit.reader:
        names = {"": "The first reader", FINAL: "The third reader"} | {
            reader: f"{name} ({reader})" if reader not in ("", FINAL) else name
            for reader, name in visit.study.team.names.items()
            if name
        }
        controls.select(
            "Whose verdicts? Choose your own",
            {reader: names.get(reader, reader) for reader in readers},
            state.reader,
            lambda reader: vars(state).update(vars(Correcting(reader))),
            width=360,
        )
    return state.reader


def _list(visit: Visit, state: Correcting, entries: list[Entry]) -> None:
    controls.text(
        "Search",
        state.sought,
        partial(setattr, state, "sought"),
        live=True,
        placeholder="A patient id, a verdict, or words from a note",
        width=460,
    )
    words, history = state.sought.casefold().split(), changes_by_verdict(visit.study.changes)
    found = [
        (number, one)
        for number, one in enumerate(entries, 1)
        if all(word in f"{one.id} {one.verdict} {one.note}".casefold() for word in words)
    ]
    found.sort(key=lambda item: item[1].id.casefold() not in words)  # the very id before those that hold it
    caption(f"{len(found):,} of {counted(len(entries), 'verdict')}, in the order given.")
    rows, pages = st.container(gap=None, key="verdicts"), ceil(len(found) / _ROWS)
    page = (
        st.pagination(
            pages, key=f"verdicts.{visit.stamp}.{hash((state.reader, *words, pages))}", persist_state="page"
        )
        if pages > 1
        else 1
    )
    for number, one in found[(page - 1) * _ROWS : page * _ROWS]:
        with rows, st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.button(
                "Correct", f"correct.{number}", on_click=vars(state).update, kwargs={"id": one.id, "told": ""}
            )
            changed = " (changed)" if one.key in history else ""
            say(
                f"{one.verdict}{changed}. {_origin(number, one)}.{one.note and f' “{one.note}”'}", lead=one.id
            )


def _origin(number: int, entry: Entry) -> str:
    return f"Chart {number:,}, {f'from {entry.file}' if entry.file else 'given in this page'}"


def _form(visit: Visit, state: Correcting, entry: Entry) -> None:
    title(entry.id)
    verdicts = list(get_args(Verdict))
    with st.form(f"correction.{visit.stamp}.{hash(entry)}", width=760):
        place = verdicts.index(entry.verdict) if entry.verdict in verdicts else None
        verdict = st.radio("Verdict", verdicts, place, horizontal=True)
        note = st.text_input("Note, or why it changes", entry.note, LONGEST_NOTE)
        by = st.text_input("Your name", state.by or visit.study.team.names.get(entry.reader, entry.name), 100)
        with st.container(horizontal=True):
            is_sent = st.form_submit_button("Save the correction", type="primary")
            st.form_submit_button("Cancel", on_click=setattr, args=(state, "id", None))
    if is_sent and not (verdict and by.strip()):
        say("Choose a verdict and type your name, which is kept with the change.", "error")
    elif is_sent and verdict:
        edited = with_edits(visit.validation, [Edit(entry, verdict, note.strip())], by.strip())
        if visit.commit(caught_up(edited)):
            state.id, state.by, state.told = None, by.strip(), f"{entry.id} is now {verdict}."
        st.rerun()
    rows = [
        [one.at, one.by, one.was, one.verdict, one.note]
        for one in visit.study.changes
        if one.key == entry.key
    ]
    if rows:
        show(TextTable("Changes to this verdict", ["When", "By", "From", "To", "Note"], rows, numeric=False))
