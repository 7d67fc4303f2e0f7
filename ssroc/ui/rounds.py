"""The loop of a review: drawing charts, handing out their lists, and taking them back."""

from functools import partial

import streamlit as st

from ssroc.present.review import agreement_sentence, progress_table, worklist_instructions
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.ui.data.uploads import worklist_box
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.session import Visit
from ssroc.workflow.aiming import Course, with_usual_goal
from ssroc.workflow.progress import Outstanding, Progress, progress
from ssroc.workflow.rounds import (
    MOST_REVIEWERS,
    USUAL_OVERLAP,
    Format,
    handouts,
    third_reader_round,
    with_next_wave,
)
from ssroc.workflow.study import Round

_FORMATS: dict[Format, str] = {"xlsx": "Excel", "csv": "CSV", "redcap": "REDCap"}


def where_it_stands(visit: Visit) -> Progress:
    validation, found = visit.validation, progress(visit.validation)
    if not found.drawn:
        return found
    show(progress_table(found))
    if found.read and (sentence := agreement_sentence(validation)):
        say(sentence)
    if found.for_third_reader:
        where = (
            "The list is at the foot of this page."
            if third_reader_round(validation)
            else "To list them, the labeled file needs a patient id column."
        )
        say(f"A third reader could settle {counted(found.for_third_reader, 'chart')}. {where}", "note")
    if not validation.is_simulated or visit.study.rounds:
        worklist_box(visit)
    return found


def lists_to_hand_out(visit: Visit, found: Progress) -> None:
    third = third_reader_round(visit.validation) if found.for_third_reader else None
    if not (found.outstanding or third):
        return
    with st.container(border=True):
        format = st.radio(
            "Hand out as",
            _FORMATS,
            format_func=_FORMATS.__getitem__,
            horizontal=True,
            key="handout",
            persist_state="session",
        )
        for outstanding in reversed(found.outstanding):
            _outstanding(visit, outstanding, format)
        if third:
            say(
                f"{counted(len(third.ids), 'chart')} that the reviewers disagreed on or were unsure of. This "
                "reader’s verdict is final.",
                lead="For a third reader:",
            )
            with st.container(horizontal=True):
                _downloads(visit, third, format, "Third reader")
        teams = [len(outstanding.drawn.lists) for outstanding in found.outstanding]
        caption(f"The lists hold patient ids, and no scores. {worklist_instructions(format, teams)}")
        caption("Save the study now. When a list comes back, even half done, add it at the top of this page.")


def _outstanding(visit: Visit, outstanding: Outstanding, format: Format) -> None:
    drawn, returned = outstanding
    status = "; ".join(
        f"{name and f'{name} has '}{returned[name]:,} of {len(ids):,} done"
        for name, ids in drawn.lists.items()
    )
    say(f"{counted(len(drawn.ids), 'chart')}. {status}.", lead=f"Round {drawn.design.round}:")
    rest = tuple(other for other in visit.study.rounds if other is not drawn)
    with st.container(horizontal=True):
        _downloads(visit, drawn, format, f"Round {drawn.design.round}")
        st.button(
            "Stop waiting for it",
            key=f"drop.{drawn.design.round}",
            type="tertiary",
            help="Verdicts that have come back are kept.",
            on_click=visit.edit,
            kwargs={"rounds": rest},
        )


def _downloads(visit: Visit, drawn: Round, format: Format, title: str) -> None:
    """A name from a study file must not become Markdown, so the lists go by number."""
    parts = {name: f"reviewer {number}" for number, name in enumerate(drawn.lists, 1)}
    if format == "redcap":
        parts = {"": "records", "dictionary": "data dictionary"}
    elif len(parts) == 1:
        parts = dict.fromkeys(parts, "worklist")
    for name, words in parts.items():
        stem = f"{'simulated ' * visit.validation.is_simulated}{title} {words}".lower().replace(" ", "-")
        file = f"{stem}.{'xlsx' if format == 'xlsx' else 'csv'}"
        download_button(f"{title}: {words}", partial(_handout, drawn, format, name), file)


def _handout(drawn: Round, format: Format, name: str) -> bytes:
    return handouts(drawn, format)[name]


def next_wave(visit: Visit, course: Course) -> None:
    if course.standing.ending:
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        reviewers, overlap = team_boxes()
        charts = course.list_size(reviewers)
        pressed = st.button(f"Draw {counted(charts, 'chart')}", type="primary")
    if pressed:
        try:
            visit.validation = with_next_wave(with_usual_goal(visit.validation), charts, reviewers, overlap)
        except InputError as error:
            say(str(error), "error")
            return
        st.rerun()


def team_boxes() -> tuple[int, float]:
    """How many reviewers there are, and the share of charts that two of them read."""
    reviewers = st.number_input(
        "Reviewers", 1, MOST_REVIEWERS, 1, width=130, key="draw.reviewers", persist_state="session"
    )
    overlap = round(100 * USUAL_OVERLAP)
    if reviewers > 1:
        hint = "These show how well the reviewers agree."
        overlap = st.number_input(
            "Read twice, %",
            0,
            100,
            overlap,
            10,
            help=hint,
            width=150,
            key="draw.twice",
            persist_state="session",
        )
    return reviewers, overlap / 100
