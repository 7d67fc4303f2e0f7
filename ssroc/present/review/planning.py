"""A plan for more chart review, as words and a table."""

from ssroc.present.blocks import TextTable
from ssroc.present.review.adaptive import reach_text
from ssroc.present.wording import metric_name
from ssroc.stats.numerals import exact_percent
from ssroc.stats.planning.forecast import NO_SURROGATE, STRATEGIES, Plan
from ssroc.workflow.study import StudyGoal


def _about(plan: Plan, charts: int | None) -> str:
    """To two figures, which is all that a plan is good for."""
    if charts is None:
        return f"more than {plan.widths.index[-1]:,}"
    if charts == plan.widths.index[0]:
        return f"{charts:,} or fewer"
    step = 10 if charts < 1000 else 100
    return f"about {-(-charts // step) * step:,}"


def plan_sentence(plan: Plan, width: float) -> str:
    needed = plan.charts_for(width)
    supervised, semi, targeted = (_about(plan, needed[name]) for name in STRATEGIES)
    return (
        f"{metric_name(plan.metric)} within {reach_text(plan.metric, width / 2)}, at "
        f"{exact_percent(plan.confidence)} confidence: ssROC needs {semi} charts in all, or {targeted} if "
        f"they are aimed. supROC would need "
        f"{supervised}.{f' You have {plan.reviewed:,}.' if plan.reviewed else ''}"
    )


def plan_table(plan: Plan, goal: StudyGoal) -> TextTable:
    (supervised, semi, targeted), needed = STRATEGIES, plan.charts_for(goal.width)
    method = "ssROC with the machine label" if NO_SURROGATE in needed else "ssROC"
    how = {
        supervised: "supROC, random charts",
        NO_SURROGATE: "ssROC without the machine label, random charts",
        semi: f"{method}, random charts",
        targeted: f"{method}, aimed charts",
    }
    source = (
        "the cohort’s scores and the charts so far; with few charts that is a rough guess"
        if plan.reviewed
        else "a normal score with the assumed prevalence and AUC"
    )
    note = (
        f"For the rule with its cut-off held fixed, from {source}. Half of such reviews will be less precise."
    )
    if goal.surrogate_sensitivity:
        note += " The machine label is assumed to judge everyone, and to err where the score errs."
    rows = [[words, _about(plan, needed[name])] for name, words in how.items() if name in needed]
    return TextTable("Charts needed", ["Analysis and review", "Charts in all"], rows, note)
