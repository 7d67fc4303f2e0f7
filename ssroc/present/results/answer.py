"""The one answer that the page, the terminal and the report all lead with.

It is about the rule as it would be deployed, `result.deployed`. The other reading is `result` itself.
"""

import math

from ssroc.present.blocks import TextTable
from ssroc.present.data import weighting_sentence
from ssroc.present.results.surrogates import surrogate_names
from ssroc.present.results.tables import method_cell
from ssroc.present.review.reviewers import agreement_sentence
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import level_text, metric_name, operating_point_text, rule_text, target_text
from ssroc.stats.analysis.design_checks import split_at
from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import percent
from ssroc.stats.roc import RULE_METRICS
from ssroc.stats.sites.summary import Rate
from ssroc.vocabulary import FLAGGED
from ssroc.workflow.validation import Validation

_TILES = ("tpr", "specificity", "ppv", "auc")
# A rule's page has no target, bandwidth or second method for these to be about.
_ABOUT_SCORES = {
    "yes_no_rule",
    "all_scores_used",
    "no_unlabeled",
    "few_unlabeled",
    "flagged_only",
    "no_totals",
}
# Where a whole band of scores was left unread, the sentence has said what these would.
_ABOUT_THE_UNREAD = {
    *("not_random_sample", "unlabeled_range", "unlabeled_level", "one_sided_charts", "auc_below_half"),
    *("few_cases", "few_controls"),
}


def headline(reading: Result, score_name: str = "score") -> str:
    if reading.flagged is None:
        return "No cut-off can be chosen"
    if score_name == FLAGGED:
        return "The rule"
    if reading.main.is_fixed:
        return f"The rule: {rule_text(reading, score_name)}"
    return f"At {operating_point_text(reading, score_name)}"


def sentence(reading: Result) -> str:
    """In natural frequencies. The intervals are in the tiles."""
    if reading.flagged is None:
        return (
            "Part of the cohort has no reviewed chart. To get what can be estimated, choose the cut-off by a "
            "score that you type, or restrict the cohort to the scores that were reviewed."
        )
    found = reading.estimates[reading.main_method]
    tpr, ppv, npv = (in_hundred(found[key]) for key in ("tpr", "ppv", "npv"))
    flagged = ppv and f"{ppv} of each 100 flagged have the condition"
    if tpr:
        return f"It finds {tpr} of each 100 true cases{flagged and f', and {flagged}'}."
    if reading.lacks_totals and flagged:
        read = "" if npv else "read some unflagged charts too, and "
        return (
            f"{flagged.capitalize()}. To know its sensitivity, {read}give the cohort’s size and how many "
            "patients the rule flags."
        )
    if not reading.analysis.sample.cases:
        share = f"{flagged.capitalize()}. " if flagged else ""
        return f"{share}No reviewed chart is a case, so its sensitivity is unknown."
    if flagged:
        return f"{flagged.capitalize()}. How many cases it misses is unknown until unflagged charts are read."
    if npv:
        return (
            f"{npv.capitalize()} of each 100 unflagged are free of the condition. How often a "
            "flag is right is unknown until flagged charts are read."
        )
    return (
        "Its accuracy cannot be estimated, as patients on both sides of the cut-off are unlike any reviewed."
    )


def in_hundred(share: Estimate | Rate) -> str:
    """None or all is never known for sure, so there the interval's other end speaks."""
    if math.isnan(share.estimate):
        return ""
    count = round(100 * share.estimate)
    ends = {0: f"at most {math.ceil(100 * share.upper)}", 100: f"at least {math.floor(100 * share.lower)}"}
    return ends.get(count, f"about {count}") if share.lower < share.upper else str(count)


def tiles(reading: Result) -> TextTable | None:
    method = reading.main_method
    is_rule = reading.is_rule
    if not (keys := reading.known(*(RULE_METRICS if is_rule else _TILES)) or reading.known("npv")):
        return None
    return TextTable(
        f"{'With' if is_rule else f'By {method}, with'} {level_text(reading)} CIs",
        list(map(metric_name, keys)),
        [[method_cell(reading, method, key) for key in keys]],
        tiles=True,
    )


def basis(result: Result, small: SmallCounts = ALL_SHOWN) -> str:
    labeled, cases, unlabeled = result.counts
    flagged, size = result.flagged, result.cohort_size
    charts = small.counted(labeled, "reviewed chart")
    charts += "" if small.any_in(labeled - cases) else f" ({small.counted(cases, 'case')})"
    helped = f", helped by {names}" if (names := surrogate_names(result)) else ""
    source = (
        f"By ssROC, from {charts} and the scores of {small.counted(unlabeled, 'other patient')}{helped}."
        if unlabeled
        else f"By supROC, from {charts}."
    )
    if result.is_rule:
        source = f"From the charts of {sides_read(result, small)}{helped}."
        flagged = flagged if unlabeled and not result.lacks_totals else None
    if flagged is None or small.any_in(flagged, size - flagged):
        return source
    who = "patients" if unlabeled else "reviewed patients"
    return f"The rule flags {flagged:,} of {size:,} {who} ({percent(flagged / size)}). {source}"


def sides_read(result: Result, small: SmallCounts = ALL_SHOWN) -> str:
    """Such as "100 flagged and 100 unflagged patients"."""
    counts = split_at(result.analysis, result.cutoff)[:2]
    if small.any_in(*counts):
        return small.counted(sum(counts), "patient")
    sides = [
        f"{count:,} {side}" for count, side in zip(counts, ("flagged", "unflagged"), strict=True) if count
    ]
    return f"{' and '.join(sides)} patient{'s' if sum(counts) > 1 else ''}"


def is_partial(result: Result) -> bool:
    """Whether a band of scores, such as the unflagged, was left unread on purpose."""
    return result.bands_with_one_unread is not None


def notices(result: Result) -> list[Notice]:
    said = _ABOUT_THE_UNREAD if is_partial(result) else set()
    said = said | _ABOUT_SCORES if result.is_rule else said
    return [item for item in result.warnings if item.code not in said]


def has_other_reading(result: Result) -> bool:
    return not result.main.is_fixed


def reading_names(result: Result) -> tuple[str, str]:
    return "This exact rule", f"At {target_text(result)}"


def reason(result: Result, reading: Result) -> str:
    """When to quote a reading, and why it differs from the other."""
    if reading is result:
        return (
            f"Each method finds its own cut-off for {target_text(result)}, so the cut-off is what is "
            "uncertain. Quote this to describe the algorithm."
        )
    return (
        f"The cut-off was chosen for {target_text(result)}, then held still for both methods. Quote this if "
        "you will use the rule."
    )


def basis_of(validation: Validation) -> str:
    """For the Results page: the basis, what the charts are weighted by, and how well the readers agreed."""
    sentences = basis(validation.result), weighting_sentence(validation), agreement_sentence(validation)
    return " ".join(filter(None, sentences))
