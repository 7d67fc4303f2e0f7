"""Between waves: how near the goal is, and whether to go on."""

from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import Literal

import streamlit as st

from ssroc.io.question import Question
from ssroc.present.review.adaptive import closing_figures, cutoff_text, goal_sentence, goal_table, outlook
from ssroc.present.review.reviewers import agreement_sentence, agreement_table, progress_table
from ssroc.stats.effects.groups import BlankGroupError, ManyValuesError
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.stats.planning.stopping import FEWEST_CHARTS
from ssroc.ui.data.files import worklist_box
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say, show
from ssroc.ui.navigation import go_to
from ssroc.ui.persistence import saved_sentence
from ssroc.ui.review.lists import third_reader_offer
from ssroc.ui.review.reading import back_button
from ssroc.ui.review.set_up import choose_charts, with_wave
from ssroc.ui.review.state import draw
from ssroc.ui.review.verdicts import verdicts_button, workbook_button
from ssroc.ui.session import Visit
from ssroc.workflow.adaptive import StudyReview, earlier_rule, has_begun, review_of
from ssroc.workflow.progress import progress
from ssroc.workflow.reading import for_third_reader
from ssroc.workflow.verdicts import all_verdicts


def between_waves(visit: Visit) -> None:
    validation, found, review = visit.validation, progress(visit.validation), None
    is_stuck = False
    if has_begun(validation):
        try:
            review = review_of(validation)
            say(goal_sentence(visit.study, review.is_rule))
            _tell_of_another_cutoff(visit)
            say(
                ("" if review.state.ending else f"{counted(found.read, 'chart')} read. ") + outlook(review),
                "answer",
            )
        except (BlankGroupError, ManyValuesError):
            say("The goal is not complete. Finish it below.", "note")
        except InputError as error:
            ask(visit, error)
            is_stuck = isinstance(error, Question)
    _go_on_or_stop(visit, review, found.read > 0)
    third_reader_offer(visit)
    if review:
        _closing(review)
    show(progress_table(found))
    with suppress(InputError):
        if sentence := agreement_sentence(validation):
            say(sentence)
            show(agreement_table(validation))
    caption(saved_sentence(visit))
    with st.container(horizontal=True, vertical_alignment="center"):
        verdicts_button(visit)
        if len({one.reader for one in all_verdicts(validation)}) <= 1:
            workbook_button(visit, all_verdicts(validation))
        else:
            with st.popover("Everyone’s verdicts", type="tertiary"):
                caption(
                    "For whoever leads the study. A reader who opens this is no longer blind to the others."
                )
                workbook_button(visit, all_verdicts(validation))
    if is_stuck:  # the form below would ask the same
        return
    title = "Change the goal or the readers" if has_begun(validation) else "Draw more charts"
    with st.expander(title, not found.read):
        with_charts = choose_charts(visit)
        if with_charts and st.button("Draw these charts"):
            draw(visit, with_charts)
    if not for_third_reader(validation) and (visit.study.team.by_list or visit.refusal):
        worklist_box(visit)


def _tell_of_another_cutoff(visit: Visit) -> None:
    if earlier := earlier_rule(visit.validation):
        say(
            f"The charts so far were drawn for {cutoff_text(earlier.point, earlier.value)}, and the settings "
            "have changed since. If you go on with these, the report will say so.",
            "warning",
        )
        if st.button("Go back to that cut-off"):
            visit.commit(visit.validation.of(visit.study.with_rule_of(earlier)))
            st.rerun()


def _go_on_or_stop(visit: Visit, review: StudyReview | None, has_verdicts: bool) -> None:
    charts = review.size_for(visit.study.team) if review and not review.state.ending else 0
    with st.container(horizontal=True, vertical_alignment="center"):
        if charts and st.button(f"Next wave: {counted(charts, 'chart')}", type="primary", shortcut="W"):
            draw(visit, partial(with_wave, visit))
        kind: Literal["primary", "secondary"] = "secondary" if charts else "primary"
        if has_verdicts and st.button("Enough: see the results", type=kind, shortcut="E"):
            if review:
                visit.commit(review.recorded_in(visit.validation))
            if is_for_effect := visit.study.goal.is_for_effect:
                visit.validation = visit.validation.of(visit.study.with_goal(visit.study.goal))
            go_to("effect" if is_for_effect else "results")
        back_button(visit)


def _closing(review: StudyReview) -> None:
    if not (figures := closing_figures(review)):
        caption(
            f"The intervals appear once there are {FEWEST_CHARTS} verdicts, with some from every range of "
            "scores. Moving the cut-off can leave a range with none."
        )
        return
    for column, (key, figure) in zip(cycle(st.columns(2)), figures.items()):
        with column:
            show(figure, f"closing-{key}")
    show(goal_table(review))
