"""Asking how the charts were picked, and drawing the ones that a one-sided review lacks."""

from functools import partial

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.present.data.picking import design_words, evidence
from ssroc.present.diagnostics.plots import chart_positions_figure
from ssroc.stats.analysis.picking import split_at
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Target
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show
from ssroc.ui.navigation import go_to, page
from ssroc.ui.session import Visit
from ssroc.workflow.picking import evenly_picked
from ssroc.workflow.progress import outstanding
from ssroc.workflow.rounds import draw_round, with_round

_MOST_DRAWN = 100


def ask_how_picked(visit: Visit, result: Result) -> None:
    name, cutoff = visit.validation.score_name, result.likely_cutoff
    st.header("How were these charts picked?")
    question, figure = st.columns(2, gap="large")
    with figure:
        show(chart_positions_figure(result, name), "chart-positions")
    with question:
        said = st.container()
        if not result.is_rule:
            cutoff = st.number_input(
                "If they were picked by a flag, its cut-off was (our guess: correct it if need be)",
                value=cutoff,
                step=1.0 if cutoff.is_integer() else 0.01,
                format="%.10g",
            )
        split, validation = split_at(result.analysis, cutoff), visit.validation
        is_even = split.flagged_charts == split.unflagged_charts
        find = partial(evenly_picked, validation.data, validation.other_columns)
        even = None if is_even else validation.memory.of("evenly picked", find)
        with said:
            hint = f" There are {even[1]:,} for each value of “{even[0]}”." if even else ""
            say(f"{evidence(result, cutoff, name)}{hint} The numbers depend on why.", "answer")
        if even:
            st.button(
                f"{even[1]:,} at random for each value of the column named above",
                type="primary",
                width="stretch",
                on_click=visit.choose,
                kwargs={"picked_by": even[:1]},
            )
        st.button(
            design_words(result, cutoff),
            type="secondary" if even else "primary",
            width="stretch",
            disabled=not 0 < split.flagged_share < 1,
            on_click=use_bands_at,
            args=(visit, cutoff),
        )
        if visit.validation.other_columns:
            picked_by_box(
                visit, "Or, so many for each value of another column, such as an older rule or a site"
            )
        st.button(
            "At random from everyone, or in a way that I cannot say",
            width="stretch",
            on_click=visit.edit,
            kwargs={"is_taken_as_random": True},
        )
        caption(
            "The last shows the numbers with a warning: nothing mends charts that came to hand. For "
            "several bands of score or known chances, use “How charts were chosen” in the sidebar."
        )
        st.page_link(
            page("data"),
            label="If only some could be picked, say who under “Only some patients”",
            icon=":material/arrow_forward:",
        )


def picked_by_box(visit: Visit, label: str = "Columns that they were picked by") -> None:
    picked = [text for text in visit.validation.data.dataset.picked_by if text != NO_COLUMN]
    controls.select_several(
        label,
        list(dict.fromkeys([*picked, visit.validation.score_name, *visit.validation.other_columns])),
        picked,
        lambda columns: visit.choose(picked_by=tuple(columns) or (NO_COLUMN,)),
    )


def use_bands_at(visit: Visit, cutoff: float) -> None:
    """The flag that charts were picked by is the rule to report, unless the user has chosen another."""
    is_open = visit.study.main_settings.target == Target() or visit.validation.result.flagged is None
    visit.set(strata=[cutoff], **({"threshold": cutoff} if is_open else {}))


def offer_the_unread(visit: Visit, result: Result) -> None:
    if (cuts := result.bands_with_one_unread) is None or visit.validation.data.dataset.unlisted:
        return
    if outstanding(visit.validation):
        st.page_link(page("review"), label="Read the charts that you drew")
        return
    scores = result.analysis.sample.scores
    kind = "unflagged" if scores[0] >= cuts[-1] else "flagged" if scores[-1] < cuts[0] else "of the missing"
    charts = min(len(scores), _MOST_DRAWN)
    if st.button(f"Draw {charts} {kind} charts to review", type="primary"):
        try:
            drawn = draw_round(visit.validation, charts, targeted=False)
        except InputError as error:
            say(str(error), "error")
            return
        if visit.commit(with_round(visit.validation, drawn)):
            go_to("review")
        st.rerun()
