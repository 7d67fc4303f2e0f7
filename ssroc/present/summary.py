"""The answer in a few sentences of natural frequencies."""

import math

from ssroc.present.surrogates import surrogate_names
from ssroc.present.wording import level_text, rule_text
from ssroc.stats.analysis.method_result import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import counted, percent


def summary(result: Result, score_name: str = "score") -> list[str]:
    """About the rule as it would be deployed, so the intervals are those of that fixed cut-off."""
    flagged, size = result.flagged, result.analysis.cohort.size
    if flagged is None:
        return [
            "No cut-off can be chosen, because part of the cohort has no reviewed chart. To get what can be "
            "estimated, choose the cut-off by a score that you type, or restrict the cohort to the scores "
            "that were reviewed."
        ]
    found = result.deployed.estimates[result.analysis.main_method]
    who = "patients" if result.counts.unlabeled else "reviewed patients"
    return [
        f"The rule “{rule_text(result, score_name)}” flags {flagged:,} of the {size:,} {who} "
        f"({percent(flagged / size)}).",
        _flagged_sentence(found["ppv"], level_text(result)),
        _missed_sentence(_complement(found["tpr"]), _complement(found["npv"]), size - flagged),
    ]


def basis(result: Result) -> str:
    labeled, cases, unlabeled = result.counts
    charts = f"{counted(labeled, 'reviewed chart')} ({counted(cases, 'case')})"
    if not unlabeled:
        return f"By supROC, from {charts}."
    helped = f", helped by {names}" if (names := surrogate_names(result)) else ""
    return f"By ssROC, from {charts} and the scores of {counted(unlabeled, 'other patient')}{helped}."


def _flagged_sentence(ppv: Estimate, level: str) -> str:
    if math.isnan(ppv.estimate):
        return "How many of those flagged truly have the condition cannot be estimated."
    return (
        f"Of each 100 flagged, {_in_hundred(ppv.estimate)} truly have the condition "
        f"({level} interval {_span(ppv, 100)})."
    )


def _missed_sentence(missed: Estimate, risk_if_unflagged: Estimate, unflagged: int) -> str:
    if not unflagged:
        return "It misses no case, as it flags everyone."
    if math.isnan(missed.estimate):
        return "How many cases it misses cannot be estimated."
    sentence = f"It misses {_in_hundred(missed.estimate)} of each 100 true cases"
    if missed.lower < missed.upper:
        sentence += f" ({_span(missed, 100)})"
    if math.isnan(risk_if_unflagged.estimate):
        return f"{sentence}."
    count = round(risk_if_unflagged.estimate * unflagged)
    return f"{sentence}, or about {counted(count, 'patient')} here ({_span(risk_if_unflagged, unflagged)})."


def _complement(found: Estimate) -> Estimate:
    return Estimate(1 - found.estimate, found.se, 1 - found.upper, 1 - found.lower)


def _in_hundred(share: float) -> str:
    count = round(100 * share)
    return {0: "fewer than 1", 100: "more than 99"}.get(count, f"about {count}")


def _span(found: Estimate, out_of: int) -> str:
    """Rounded outwards, so that the words never claim more than the numbers."""
    return f"{math.floor(found.lower * out_of + 1e-9):,} to {math.ceil(found.upper * out_of - 1e-9):,}"
