"""Who reads the charts, where, and what they are shown."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ssroc.ui import controls
from ssroc.ui.session import Visit
from ssroc.workflow.briefing import MOST_COLUMNS, columns_for_readers
from ssroc.workflow.reading import LONGEST_NOTE
from ssroc.workflow.rounds import MOST_REVIEWERS

_WHERE = "In this page", "In Excel or REDCap"


def change_team(visit: Visit, **changes: Any) -> None:
    visit.edit(team=replace(visit.study.team, **changes))


def team_form(visit: Visit) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        team_size_form(visit)
        where_to_read(visit)


def team_size_form(visit: Visit) -> None:
    team = visit.study.team
    controls.number(
        "Readers", team.size, lambda size: change_team(visit, size=size), (1, MOST_REVIEWERS), width=130
    )
    if team.size > 1:
        hint = "These show how well the readers agree."
        controls.percent_box(
            "Read twice, %",
            team.overlap,
            lambda share: change_team(visit, overlap=share),
            100,
            0,
            help=hint,
            width=150,
        )


def where_to_read(visit: Visit) -> None:
    chosen = _WHERE[visit.study.team.by_list]
    controls.radio(
        "Verdicts are given",
        _WHERE,
        chosen,
        lambda where: change_team(visit, by_list=where == _WHERE[1]),
        horizontal=True,
    )


def definition_box(visit: Visit, **more: Any) -> None:
    controls.text(
        "What counts as a case",
        visit.study.team.definition,
        lambda words: change_team(visit, definition=words),
        max_chars=LONGEST_NOTE,
        placeholder="One line, which every reader sees and the report quotes",
        **more,
    )


def columns_box(visit: Visit) -> None:
    if allowed := columns_for_readers(visit.validation):
        controls.select_several(
            "Also show the reader",
            allowed,
            [name for name in visit.study.team.columns if name in allowed],
            lambda names: change_team(visit, columns=tuple(names)),
            max_selections=MOST_COLUMNS,
            placeholder="Such as an index date",
            help="Columns that could give away a score, a flag or a machine label are not offered.",
            width=300,
        )
