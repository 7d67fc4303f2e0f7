"""Asking how the charts were sampled, and for the totals or the charts that a review still lacks."""

from functools import partial

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.present.data import design_words, evidence
from ssroc.present.diagnostics import chart_positions_figure
from ssroc.stats.analysis.design_checks import split_at
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Target
from ssroc.ui import controls
from ssroc.ui.data.questions import ask_cohort_size
from ssroc.ui.display import caption, say, show
from ssroc.ui.navigation import go_to, page
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.editing import evenly_sampled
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
        find = partial(evenly_sampled, validation.data, validation.other_columns)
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
    """The flag that charts were sampled by is the rule to report, unless the user has chosen another."""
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


def is_unasked(visit: Visit) -> bool:
    is_assumed = any(item.code == "design_assumed" for item in visit.validation.data.dataset.warnings)
    return is_assumed and not visit.study.is_taken_as_random


def ask_without_cohort(visit: Visit) -> None:
    dataset = visit.validation.data.dataset
    scores, name = dataset.labeled_scores, dataset.score_name
    is_rule, flagged = set(scores.tolist()) <= {0, 1}, int((scores == 1).sum())
    read = f"{flagged:,} flagged and {len(scores) - flagged:,} unflagged" if is_rule else f"{len(scores):,}"
    if dataset.choices.flagged_list:
        st.header("How many patients are in the cohort?")
        say("Sensitivity and prevalence depend on it. Count the flagged and the unflagged.", "answer")
        ask_cohort_size(visit)
        st.button("I do not know", on_click=visit.choose, kwargs={"picked_by": (name,)})
        caption("Then only PPV and NPV are given.")
        return
    st.header("How were these charts picked?")
    say(
        f"There are {read} reviewed charts, and no cohort to check them against. Add the cohort as the "
        "unlabeled file if you have it. Otherwise say how they were picked, as sensitivity depends on it.",
        "answer",
    )
    by_flag, otherwise = st.columns(2, gap="large")
    with by_flag:
        say(
            "Then the cohort’s two totals are needed.",
            lead="So many at random from the flagged, and from the rest?",
        )
        totals_form(visit, needs_cutoff=not is_rule)
    with otherwise:
        answers: dict[str, dict[str, object]] = {
            "At random from everyone, or everyone was read": {"picked_at_random": True}
        }
        if is_rule:
            answers["So many of each at random, but I do not have the totals"] = {"picked_by": (name,)}
        else:
            answers["Only flagged patients were read"] = {"flagged_only": True, "score": None}
        for words, choices in answers.items():
            st.button(words, width="stretch", on_click=visit.choose, kwargs=choices)
        st.button("I cannot say", width="stretch", on_click=visit.edit, kwargs={"is_taken_as_random": True})
        caption("The last shows the numbers with a warning.")


def totals_form(visit: Visit, key: str = "totals", *, needs_cutoff: bool = False) -> None:
    """Unless the charts are known to be random, to give the totals is to say that they went by the flag."""
    data = visit.validation.data
    said, dataset = data.inputs.choices, data.dataset
    with st.form(f"{key}.{visit.stamp}.{visit.page}.{said.cohort_size}.{said.cohort_flagged}", border=False):
        with st.container(horizontal=True):
            size = st.number_input("Patients in the cohort", 1, MAX_COUNTED_PATIENTS, said.cohort_size)
            flagged = None
            if not said.flagged_list:
                flagged = st.number_input("Of those, flagged", 1, MAX_COUNTED_PATIENTS, said.cohort_flagged)
            cutoff = (
                st.number_input("Flagged from a score of", value=None, format="%.10g") if needs_cutoff else 0
            )
        if not st.form_submit_button("Use these totals", type="primary"):
            return
    flag = dataset.score_name + (
        f"{'>=' if visit.study.main_settings.sign > 0 else '<='}{cutoff!r}" if needs_cutoff else ""
    )
    by = said.picked_by if said.is_stratified or said.picked_at_random else (flag,)
    changed = Data(data.inputs.with_choices(cohort_size=size, cohort_flagged=flagged, picked_by=by), data)
    is_blank = size is None or cutoff is None
    if problem := InputError("Fill in every box.") if is_blank else changed.problem:
        say(f"{problem}{' The earlier totals are still in use.' if said.cohort_size else ''}", "error")
        return
    visit.adopt(changed)
    if needs_cutoff:
        visit.set(threshold=cutoff)
    st.rerun()
