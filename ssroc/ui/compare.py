"""The Compare page's controls. What they set is part of the study, so the report includes it."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ssroc.io.question import Question
from ssroc.present import rules
from ssroc.present.compare import download_frame
from ssroc.present.wording import metric_name
from ssroc.stats.comparing.comparison import MOST_SCORES, Comparison
from ssroc.stats.comparing.rules import MOST_RULES
from ssroc.stats.errors import InputError
from ssroc.stats.settings import OwnSettings
from ssroc.ui import controls
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say, show, show_all, show_notices
from ssroc.ui.report import report_shortcut, table_button
from ssroc.ui.session import Visit
from ssroc.workflow.study import Groups

_ROWS_IN_VIEW = 10
_SIDES = {"higher": "at or above", "lower": "at or below"}


def algorithm_comparison(visit: Visit) -> Comparison | None:
    validation, scores = visit.validation, visit.study.scores
    columns, (chooser, reference_chooser, primary) = validation.other_columns, _choosers()
    with chooser:
        controls.select_several(
            "Other scores or yes/no rules",
            list(dict.fromkeys([*columns, *scores.others])),
            scores.others,
            lambda others: visit.edit(scores=visit.validation.compared_with(others)),
            max_selections=MOST_SCORES + MOST_RULES - 1,
        )
        if len(flags := validation.flag_columns) > 2 and set(flags) - set(scores.others):
            every = list(dict.fromkeys([*scores.others, *flags]))
            st.button(
                f"Add all {len(flags)} yes/no columns",
                on_click=lambda: visit.edit(scores=visit.validation.compared_with(every)),
            )
    if not scores.others:
        say("Choose another algorithm’s column. It must be there for every patient, reviewed or not.", "note")
        return None
    for number, name in enumerate(scores.others, 2):
        if len(scores.others) < MOST_SCORES or not validation.is_flag(name):
            _own_settings(visit, name, number)
    comparison = _or_problem(visit, lambda: validation.scores)
    if comparison and comparison.rules and len(comparison.results) > 2:
        return comparison  # a pair is picked under the table
    with reference_chooser:
        controls.select(
            "Reference algorithm",
            [*reversed(scores.others), validation.score_name],
            scores.reference or scores.others[-1],
            lambda name: visit.edit(scores=replace(visit.study.scores, reference=name)),
        )
    with primary:
        _primary(
            comparison,
            scores.primary,
            lambda key: visit.edit(scores=replace(visit.study.scores, primary=key)),
        )
    return comparison


def many_rules(visit: Visit, comparison: Comparison) -> None:
    """The table and the plot lead. Prose and tests are for a pair."""
    assert comparison.rules is not None
    scores, methods = visit.study.scores, rules.methods_in(comparison.rules)
    answer = st.container(gap="xsmall")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        controls.select(
            "Sort by",
            rules.SORT_NAMES,
            scores.sort,
            lambda key: visit.edit(scores=replace(visit.study.scores, sort=key)),
            width=200,
        )
        method = st.radio("Method", methods, horizontal=True) if len(methods) > 1 else methods[0]
    with answer:
        show(rules.best_paragraph(comparison, method, scores.sort))
        show_notices(comparison.warnings)
    table, is_long = (
        rules.rules_table(comparison, method, scores.sort),
        len(comparison.results) > _ROWS_IN_VIEW,
    )
    with st.container(height=560 if is_long else "content", border=False, key="many_rows"):
        show(replace(table, note="") if is_long else table)
    if is_long:
        caption(f"Scroll the table for all {len(comparison.results)}. {table.note}")
    figure, words = st.columns(2, gap="large")
    with figure:
        show(rules.frontier_figure(comparison, method), "rules")
    with words:
        if len(comparison.results) > 2:
            controls.select_several(
                "Two to compare, with a test",
                list(comparison.results),
                scores.pair,
                lambda names: visit.edit(scores=replace(visit.study.scores, pair=tuple(names))),
                max_selections=2,
            )
        show_all(rules.pair_blocks(visit.validation.pair, visit.validation.score_name, method))
    with st.container(horizontal=True, vertical_alignment="center"):
        table_button(
            visit,
            lambda: (
                download_frame(comparison)
                if len(comparison.results) == 2
                else comparison.rule_table(scores.sort)
            ),
        )
        report_shortcut(visit)


def _choosers() -> list[DeltaGenerator]:
    return st.container(key="choosers").columns([4, 3, 3])


def _primary(comparison: Comparison | None, current: str | None, apply: controls.Apply) -> None:
    keys = comparison.metrics if comparison else filter(None, [current])
    controls.select(
        "Primary metric",
        {key: metric_name(key) for key in keys},
        current,
        apply,
        clearable=True,
        placeholder="None",
        help="Your one question, chosen before you saw the results. It leads the answer, and its test is not "
        "adjusted for the other metrics.",
    )


def _own_settings(visit: Visit, name: str, number: int) -> None:
    own, is_flag = visit.study.scores.own.get(name, OwnSettings()), visit.validation.is_flag(name)
    with st.container(horizontal=True, vertical_alignment="center"):
        say(f"Flag a patient when “{name}” is")
        controls.select(
            f"Direction of algorithm {number}",
            _SIDES,
            own.direction or ("higher" if is_flag else visit.study.settings.direction),
            lambda side: visit.edit(scores=visit.study.scores.with_own(name, direction=side)),
            label_visibility="collapsed",
            width=170,
        )
        controls.number(
            f"Cut-off of algorithm {number}",
            own.threshold,
            lambda score: visit.edit(scores=visit.study.scores.with_own(name, threshold=score)),
            clearable=True,
            format="%.10g",
            placeholder="its yes/no value" if is_flag else "as set in the sidebar, or type a score",
            disabled=is_flag,
            label_visibility="collapsed",
            width=400,
        )


def group_comparison(visit: Visit) -> Comparison | None:
    validation, groups = visit.validation, visit.study.groups
    chooser, reference_chooser, primary = _choosers()
    with chooser:
        controls.select(
            "Group column",
            dict.fromkeys(
                [*validation.other_columns, *validation.chart_columns, *filter(None, [groups.column])]
            ).keys(),
            groups.column,
            lambda column: visit.edit(groups=Groups(column)),
            clearable=True,
        )
    if groups.column is None:
        say("Choose a column with a few values, such as sex, age band or hospital.", "note")
        return None
    comparison = _or_problem(visit, lambda: validation.groups)
    with reference_chooser:
        if comparison:
            controls.select(
                "Reference group",
                [name for name, result in comparison.results.items() if result is not None],
                comparison.reference,
                lambda name: visit.edit(groups=replace(visit.study.groups, reference=name)),
            )
        elif groups.reference:
            st.button("Use the usual reference", on_click=lambda: visit.edit(groups=Groups(groups.column)))
    with primary:
        _primary(
            comparison,
            groups.primary,
            lambda key: visit.edit(groups=replace(visit.study.groups, primary=key)),
        )
    return comparison


def _or_problem(visit: Visit, compare: Callable[[], Comparison]) -> Comparison | None:
    try:
        return compare()
    except InputError as error:
        if isinstance(error, Question) and not visit.pending:
            ask(visit, error)
        else:
            say(str(error), "error")
        return None
