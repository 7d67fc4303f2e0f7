"""One chart at a time. Nothing here may show a score, a flag, a surrogate or an estimate."""

from secrets import token_hex
from typing import cast, get_args

import streamlit as st

from ssroc.io.reviews.worklist import FINAL
from ssroc.paths import ASSETS
from ssroc.stats.numerals import counted
from ssroc.ui import controls, session
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say
from ssroc.ui.navigation import page
from ssroc.ui.persistence import keep_form, needs_a_place, saved_sentence
from ssroc.ui.review.lists import end_wave_button, lists_to_hand_out
from ssroc.ui.review.state import reviewers_of, revisit, revisited
from ssroc.ui.review.team import change_team, columns_box, definition_box, where_to_read
from ssroc.ui.review.verdicts import verdicts_button
from ssroc.ui.session import Visit
from ssroc.workflow.briefing import briefing_for
from ssroc.workflow.reading import LONGEST_NOTE, Chart, for_third_reader, said_of, unread_by_list
from ssroc.workflow.study import Reading, Verdict

_CARD = "card"
_SCRIPT = (ASSETS / "card.js").read_text(encoding="utf-8")


def read_charts(visit: Visit) -> None:
    lists, team = unread_by_list(visit.validation), visit.study.team
    _ask_about_the_files(visit)
    if chart := revisited(visit):
        visit.reader = chart[1]
    elif visit.reader not in (*lists, FINAL):
        visit.reader = "" if "" in lists else None
    if team.by_list and visit.reader != FINAL and not chart:
        lists_to_hand_out(visit)
    elif visit.reader is None:
        _choose_reader(visit, lists)
    else:
        _card(_outside_the_card(visit))
        _about_the_reader(visit, visit.reader)
    if gone := len(visit.validation.data.gone(visit.study.rounds)):
        caption(f"Passed over: {counted(gone, 'drawn patient')} no longer in the cohort.")
    if needs_a_place(visit):
        with st.container(border=True):
            keep_form(visit, "reading")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        if visit.reader is not None and (visit.reader or set(lists) - {""}):
            st.button("Change reader", on_click=_leave, args=(visit,))
        verdicts_button(visit)
        if lists and visit.reader != FINAL:
            where_to_read(visit)
            end_wave_button(visit)


def _ask_about_the_files(visit: Visit) -> None:
    """Until that is settled, a list that has come back does not count."""
    data = visit.data
    if (visit.pending or (data.inputs.labeled and not data.has_charts)) and (problem := data.problem):
        ask(visit, problem)
        st.page_link(page("data"), label="Settle it on the Data page", icon=":material/upload:")


def _leave(visit: Visit) -> None:
    visit.reader = None
    revisit(visit, None)


def _choose_reader(visit: Visit, lists: dict[str, list[Chart]]) -> None:
    def choose(name: str) -> None:
        visit.reader = name
        if name not in lists:
            revisit(visit, last[name])

    st.subheader("Who is reading?", anchor=False)
    last = {one.list: one.chart for one in visit.study.readings}
    for number, name in enumerate(reviewers_of(visit), 1):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.button(
                f"Reviewer {number}", on_click=choose, args=(name,), disabled=name not in {*lists, *last}
            )
            left = f"{counted(len(lists[name]), 'chart')} to read" if name in lists else "Done with this wave"
            say(left, lead=visit.study.team.names.get(name, ""))


def back_button(visit: Visit) -> None:
    """For whoever has just given the last verdict of a wave."""
    if chart := st.session_state.get(f"last.{visit.stamp}"):
        names = {name: f"Reviewer {number}’s" for number, name in enumerate(reviewers_of(visit), 1)}
        whose = (names | {FINAL: "the third reader’s"}).get(chart[1], "my")
        st.button(f"Back to {whose} last chart", type="tertiary", on_click=revisit, args=(visit, chart))


def _about_the_reader(visit: Visit, list_name: str) -> None:
    team = visit.study.team
    with st.container(horizontal=True):
        controls.text(
            "Your name",
            team.names.get(list_name, ""),
            lambda name: change_team(visit, names=team.names | {list_name: name.strip()}),
            max_chars=100,
            width=240,
        )
        definition_box(visit)
        columns_box(visit)


def _shown(visit: Visit, id: str) -> list[tuple[str, str]]:
    """A whole wave's cells are fetched at once, so that the next card comes as fast in any cohort."""
    validation, study = visit.validation, visit.study
    if not study.team.columns:
        return []
    drawn = next((one.ids for one in study.rounds if id in one.ids), {id})
    found = validation.memory.of(
        "briefing", lambda: briefing_for(validation, sorted(drawn)), (drawn, study.team.columns, study.scores)
    )
    return [(name, cells.get(id, "")) for name, cells in found.columns.items()]


def _unread(visit: Visit) -> list[Chart]:
    if visit.reader == FINAL:
        return for_third_reader(visit.validation)
    return unread_by_list(visit.validation).get(visit.reader or "", [])


def _outside_the_card(visit: Visit) -> tuple[object, ...]:
    return visit.has_unsaved_work, visit.trouble, visit.note, bool(visit.study.readings)


@st.fragment
def _card(outside: tuple[object, ...]) -> None:
    """A verdict redraws this alone, unless the rest of the page has something new to say."""
    visit = session.visit()
    unread, back = _unread(visit), revisited(visit)
    if not (unread or back) or _outside_the_card(visit) != outside:
        st.rerun()
    chart = Chart(*back) if back else unread[0]
    own = [one for one in visit.study.readings if one.list == chart.list]
    place = next((place for place, one in enumerate(own) if one.chart == chart), len(own))
    # An answer counts only with the ticket of the card that it was given on, and only once.
    shown = st.session_state.get("shown")
    if shown is None or shown[1:] != (visit.stamp, chart):
        shown = st.session_state["shown"] = token_hex(8), visit.stamp, chart
    who = "Third reader" if chart.list == FINAL else f"Wave {chart.round}{chart.list and f', {chart.list}'}"
    data = {
        "ticket": shown[0],
        "id": chart.id,
        "place": f"{who}: "
        + (
            f"you said {own[place].verdict}. Give a verdict to move on."
            if back
            else f"{counted(len(unread), 'chart')} to go"
        ),
        "definition": visit.study.team.definition,
        "shown": _shown(visit, chart.id),
        "said": [one._asdict() for one in said_of(visit.validation, chart.id)] if chart.list == FINAL else [],
        "given": own[place].verdict if back else "",
        "note": own[place].note if back else "",
        "longest": LONGEST_NOTE,
        "canGoBack": place > 0,
    }
    earlier = own[place - 1].chart if place else None
    st.components.v2.component(_CARD, js=_SCRIPT, isolate_styles=False)(
        key=_CARD, data=data, on_answer_change=lambda: _answered(visit, earlier)
    )
    caption(saved_sentence(visit))


def _answered(visit: Visit, earlier: tuple[int, str, str] | None) -> None:
    answer, shown = st.session_state[_CARD].get("answer"), st.session_state.get("shown")
    if not (isinstance(answer, dict) and shown and (answer.get("ticket"), visit.stamp) == shown[:2]):
        return
    st.session_state["shown"], chart = None, shown[2]
    if (verdict := answer.get("verdict")) not in get_args(Verdict):
        revisit(visit, earlier)
        return
    note, name = str(answer.get("note", ""))[:LONGEST_NOTE], visit.study.team.names.get(chart.list, "")
    if visit.give(Reading(chart.round, chart.list, chart.id, cast(Verdict, verdict), note.strip(), name)):
        revisit(visit, None)
        st.session_state[f"last.{visit.stamp}"] = tuple(chart)
