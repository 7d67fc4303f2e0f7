"""A rule with tiers, and verdicts with grades, as tables."""

from typing import Any

from ssroc.present.blocks import DASH, TextTable
from ssroc.present.wording import estimate_text, level_text, metric_name
from ssroc.stats.analysis.result import Result
from ssroc.stats.analysis.tiers import Tier, tiers_of
from ssroc.stats.numerals import listed, score_text
from ssroc.workflow.definitions import by_definition
from ssroc.workflow.validation import Validation

_AND_ABOVE = ("tpr", "specificity", "ppv")
_BY_DEFINITION = ("prevalence", "tpr", "specificity", "ppv", "npv")


def _tiers(validation: Validation) -> list[Tier]:
    return validation.memory.of("tiers", lambda: tiers_of(validation.result), validation.study.main_settings)


def _cell(result: Result | None, key: str) -> str:
    return estimate_text(key, result.estimates[result.main_method][key]) if result else DASH


def tiers_table(validation: Validation) -> TextTable | None:
    if not (tiers := _tiers(validation)):
        return None
    words = dict(enumerate(validation.data.dataset.choices.level, 1))
    rows = [
        [
            words.get(int(tier.score), score_text(tier.score))
            if tier.score % 1 == 0
            else score_text(tier.score),
            estimate_text("ppv", tier.ppv),
            *(_cell(tier.and_above, key) for key in _AND_ABOVE),
        ]
        for tier in tiers
    ]
    header = ["Tier", "PPV in this tier", *(f"{metric_name(key)}, this tier and above" for key in _AND_ABOVE)]
    note = f"With {level_text(validation.result)} CIs. The PPV in a tier is from its own charts."
    return TextTable("Each tier", header, rows, note)


def definitions_table(validation: Validation) -> TextTable | None:
    if len(found := by_definition(validation)) < 2:
        return None
    rows = [
        [metric_name(key), *(_cell(result, key) for result in found.values())]
        for key in validation.result.known(*_BY_DEFINITION)
    ]
    note = "The same patients are flagged in each. A verdict below the definition counts as a control."
    return TextTable(
        "By what counts as a case", ["Measure", *(listed(case, "or") for case in found)], rows, note
    )


def grades_record(validation: Validation) -> dict[str, Any]:
    def rows(result: Result | None) -> list[dict[Any, Any]]:
        return result.to_frame(derived=True).to_dict("records") if result else []

    return {
        "tiers": [
            {"score": tier.score, "ppv": tier.ppv._asdict(), "and_above": rows(tier.and_above)}
            for tier in _tiers(validation)
        ],
        "definitions": [
            {"case": case, "estimates": rows(one)} for case, one in by_definition(validation).items()
        ],
    }
