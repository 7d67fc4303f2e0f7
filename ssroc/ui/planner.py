"""The Plan review page's two panels: how many charts, and which."""

import streamlit as st

from ssroc.io.dataset.unreviewed import guess_id, patient_ids
from ssroc.present.planning import WORKLIST_INSTRUCTIONS, plan_figure, plan_sentence, plan_table
from ssroc.present.wording import metric_name
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import plannable
from ssroc.stats.planning.widths import PILOT, Plan, plan_from_assumptions, plan_from_labels
from ssroc.stats.settings import Settings, Target
from ssroc.stats.simulation.populations import PAPER_UNLABELED
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.session import Visit
from ssroc.workflow.worklists import next_worklist, random_worklist, redraw_caution

_MOST_AT_ONCE = 5_000


def how_many(visit: Visit, result: Result | None) -> str:
    """Returns the metric that the review is for."""
    keys = plannable(result.target, result.analysis.cohort) if result else plannable(Target())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        metric = st.selectbox(
            "Metric",
            keys,
            format_func=metric_name,
            key="plan.metric",
            persist_state="session",
        )
        points = st.number_input(
            "Width, in points",
            1,
            80,
            20,
            key="plan.width",
            persist_state="session",
            help="The interval’s upper end less its lower: 20 is, say, 70% to 90%.",
        )
        assumed = None if result else _assumptions()
        pressed = st.button("Work it out", type="primary")
    inputs = metric, assumed, result
    if not (pressed or visit.knows("plan", inputs)):
        caption("ssroc simulates the review that you are planning, which takes a few seconds.")
        return metric
    bar = st.empty()

    def simulate() -> Plan:
        if result:
            return plan_from_labels(result.analysis, metric, bar.progress)
        assert assumed is not None
        prevalence, auc, fpr = assumed
        cohort = visit.draft.table("cohort")
        size = cohort.n_rows if cohort else PAPER_UNLABELED
        return plan_from_assumptions(
            prevalence, auc, Settings(Target("fpr", fpr)), metric, size, bar.progress
        )

    try:
        plan = visit.remember("plan", inputs, simulate)
    except InputError as error:
        with bar:
            say(str(error), "error")
        return metric
    with bar:
        say(plan_sentence(plan, points / 100), "answer")
    figure, table = st.container(key="side_by_side").columns([5, 4], gap="medium")
    with figure:
        show(plan_figure(plan, points / 100), "plan")
    with table:
        show(plan_table(plan, points / 100))
    return metric


def _assumptions() -> tuple[float, float, float]:
    return (
        st.number_input("Assumed prevalence, %", 1, 99, 20, key="plan.prevalence", persist_state="session")
        / 100,
        st.number_input("Assumed AUC", 0.5, 0.99, 0.85, 0.01, key="plan.auc", persist_state="session"),
        st.number_input("At an FPR of, %", 1, 50, 10, key="plan.fpr", persist_state="session") / 100,
    )


def next_charts(visit: Visit, result: Result, metric: str) -> None:
    assert visit.loaded is not None
    dataset = visit.loaded.dataset
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        charts = st.number_input("Charts to draw", 1, _MOST_AT_ONCE, 100, 10, width=200)
        ways = ["Targeted", "At random"]
        is_targeted = (
            st.radio(
                "How",
                ways,
                horizontal=True,
                help="Targeted review reads more charts where they tell most about the metric above.",
            )
            == ways[0]
        )
        button = st.container(width="content")
    inputs = result, charts, is_targeted and metric
    try:
        content = visit.remember(
            "worklist",
            inputs,
            lambda: next_worklist(dataset, result.analysis, charts, metric if is_targeted else None),
        )
    except InputError as error:
        say(str(error), "note")
        return
    if caution := redraw_caution(dataset):
        say(caution, "warning")
    name = f"{'simulated-' if visit.is_simulated else ''}worklist-after-{result.counts.labeled}-charts.csv"
    with button:
        download_button("Download worklist", lambda: content, name)
    caption(
        f"It lists ids in shuffled order and no scores, so the review is blind. {WORKLIST_INSTRUCTIONS} "
        "Then add it on the Data page, beside your present files."
    )


def first_charts(visit: Visit) -> None:
    if (cohort := visit.draft.table("cohort")) is None:
        say(
            "To draw the first charts at random, upload your cohort with its patient ids as the unlabeled "
            "file on the Data page.",
            "note",
        )
        return
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        guessed = guess_id(cohort)
        column = st.selectbox(
            "Patient id column", cohort.columns, cohort.columns.index(guessed) if guessed else None
        )
        charts = st.number_input("Charts to draw", 1, _MOST_AT_ONCE, PILOT, 10)
        seed = st.number_input("Seed", 0, 2**31, 0, help="The same seed always draws the same patients.")
        button = st.container(width="content")
    try:
        content = random_worklist(patient_ids(cohort, column), charts, seed)
    except InputError as error:
        say(str(error), "note")
        return
    with button:
        download_button("Download worklist", lambda: content, "worklist-first.csv")
    caption(f"A simple random sample. {WORKLIST_INSTRUCTIONS} Then upload it as the labeled file.")
