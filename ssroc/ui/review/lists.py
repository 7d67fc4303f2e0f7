"""Excel and REDCap lists: the other way to read a wave."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.reviews.worklist import FINAL
from ssroc.present.review.reviewers import worklist_instructions
from ssroc.stats.numerals import counted
from ssroc.ui.data.files import worklist_box
from ssroc.ui.display import caption, say
from ssroc.ui.download import download_button
from ssroc.ui.review.state import revisit
from ssroc.ui.review.team import columns_box, definition_box
from ssroc.ui.session import Visit
from ssroc.workflow.progress import Outstanding, outstanding, progress
from ssroc.workflow.reading import for_third_reader
from ssroc.workflow.rounds import Format, handouts, readers_of, third_reader_round
from ssroc.workflow.study import Round
from ssroc.workflow.validation import Validation

_FORMATS: dict[Format, str] = {"xlsx": "Excel", "csv": "CSV", "redcap": "REDCap"}


def lists_to_hand_out(visit: Visit) -> None:
    with st.container(horizontal=True):
        definition_box(visit, live=True)
        columns_box(visit)
    waiting, format = outstanding(visit.validation), _format()
    for one in reversed(waiting):
        _outstanding(visit, one, format)
    teams = [readers_of(one.drawn, visit.validation) for one in waiting]
    caption(f"The lists hold patient ids, and no scores. {worklist_instructions(format, teams)}")
    worklist_box(visit)
    caption("Add each list when it comes back, even half done.")


def end_wave_button(visit: Visit) -> None:
    def close() -> None:
        waiting = [one.drawn for one in outstanding(visit.validation)]
        rounds = tuple(replace(one, is_closed=True) if one in waiting else one for one in visit.study.rounds)
        if visit.commit(visit.validation.of(replace(visit.study, rounds=rounds))):
            revisit(visit, None)

    with st.popover("End this wave early"):
        caption("The verdicts so far are kept. Every reader’s unread charts are given up.")
        st.button("Yes, end it", on_click=close, type="primary")


def third_reader_offer(visit: Visit) -> None:
    if not (charts := for_third_reader(visit.validation)):
        if unlisted := progress(visit.validation).for_third_reader:
            need = "To list them, the labeled file needs a patient id column."
            say(f"A third reader could settle {counted(unlisted, 'chart')}. {need}", "note")
        return
    with st.container(border=True):
        say(
            f"{counted(len(charts), 'chart')} with an unsure verdict, or with two that differ. This "
            "reader’s verdict is final.",
            lead="For a third reader:",
        )
        st.button("Read them as the third reader", on_click=setattr, args=(visit, "reader", FINAL))
        with st.expander("Or hand out a list", visit.study.team.by_list):
            if drawn := third_reader_round(visit.validation):
                format = _format()
                with st.container(horizontal=True):
                    _downloads(visit, drawn, format, "Third reader")
            worklist_box(visit)


def _format() -> Format:
    return st.radio(
        "Hand out as",
        _FORMATS,
        format_func=_FORMATS.__getitem__,
        horizontal=True,
        key="handout",
        persist_state="session",
    )


def _outstanding(visit: Visit, waiting: Outstanding, format: Format) -> None:
    drawn, unread = waiting
    status = "; ".join(
        f"{name and f'{name} has '}{len(ids) - len(unread[name]):,} of {len(ids):,} done"
        for name, ids in drawn.lists.items()
    )
    say(f"{counted(len(drawn.ids), 'chart')}. {status}.", lead=f"Wave {drawn.design.round}:")
    in_page = {one.chart for one in visit.study.readings}
    rest = {
        name: tuple(id for id in ids if (drawn.design.round, name, id) not in in_page)
        for name, ids in drawn.lists.items()
    }
    with st.container(horizontal=True):
        _downloads(visit, replace(drawn, lists=rest), format, f"Wave {drawn.design.round}")


def _downloads(visit: Visit, drawn: Round, format: Format, title: str) -> None:
    """A name from a study file must not become Markdown, so the lists go by number."""
    parts = {name: f"reviewer {number}" for number, name in enumerate(drawn.lists, 1)}
    if format == "redcap":
        parts = {"": "records", "dictionary": "data dictionary"}
    elif len(parts) == 1:
        parts = dict.fromkeys(parts, "worklist")
    for name, words in parts.items():
        stem = f"{title} {words}".lower().replace(" ", "-")
        file = visit.file_name(f"{stem}.{'xlsx' if format == 'xlsx' else 'csv'}")
        download_button(f"{title}: {words}", partial(_handout, visit.validation, drawn, format, name), file)


def _handout(validation: Validation, drawn: Round, format: Format, name: str) -> bytes:
    return handouts(drawn, format, validation)[name]
