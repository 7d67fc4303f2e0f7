"""What is said of surrogates: how good each is, what they added, and where trusting one would lead."""

from typing import Any

from ssroc.present.blocks import DASH, Block, Paragraph, TextTable
from ssroc.present.results.tables import changes, gain_sentence
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import estimate_text, level_text, rule_text, value_text
from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.analysis.surrogate_accuracy import COMPARED, SurrogateAccuracy
from ssroc.stats.data.surrogates import EVEN_ODDS
from ssroc.stats.numerals import counted, listed
from ssroc.stats.roc import METRICS

TITLE = "What the machine label added"
_SHOWN = ("tpr", "specificity", "ppv", "npv", "auc")
_OWN = {"tpr": "Cases that it finds", "specificity": "Controls that it clears", "auc": "Its own AUC"}


def surrogate_names(result: Result) -> str:
    """Of those in use; empty if none is."""
    model = result.analysis.surrogate_model
    return listed([f"“{name}”" for name in model.own.names]) if model else ""


def surrogate_blocks(
    result: Result, score_name: str = "score", small: SmallCounts = ALL_SHOWN
) -> list[Block]:
    if not result.surrogates:
        return []
    if (alone := result.without_surrogates) is None or result.flagged is None:
        return [accuracy_table(result, small)]
    used, without = result.deployed.estimates["ssROC"], alone.estimates(COMPARED)
    return [
        Paragraph(gain_sentence(f"Using {surrogate_names(result)}", changes(used, without, _shown(result)))),
        accuracy_table(result, small),
        _effect_table(result, score_name, used, without),
    ]


def accuracy_table(result: Result, small: SmallCounts = ALL_SHOWN) -> TextTable:
    keys = [key for key in _OWN if any(key in one.estimates for one in result.surrogates)]
    rows = [
        [
            one.column.name,
            _says_case_text(one),
            small.text(one.charts),
            *(estimate_text(key, one.estimates[key]) if key in one.estimates else DASH for key in keys),
        ]
        for one in result.surrogates
    ]
    return TextTable(
        "The machine label against the reviewers",
        ["Machine label", "Read here as a case", "Charts", *(_OWN[key] for key in keys)],
        rows,
        f"The machine label’s own sensitivity and specificity, with {level_text(result)} CIs. It need not "
        "be accurate: the reviewers’ verdicts correct it.",
    )


def _says_case_text(one: SurrogateAccuracy) -> str:
    if one.says_case is None:
        return DASH
    if not one.column.categories:
        return f"{EVEN_ODDS} or more"
    return (
        listed(
            [
                f"“{name}”"
                for name, is_case in zip(one.column.categories, one.says_case, strict=True)
                if is_case
            ],
            "or",
        )
        or "no value"
    )


def _shown(result: Result) -> list[str]:
    return result.known(*(key for key in _SHOWN if key != "auc" or not result.is_rule))


def _effect_table(
    result: Result, score_name: str, used: dict[str, Estimate], without: dict[str, Estimate]
) -> TextTable:
    keys = _shown(result)
    rows = [
        [name, *(estimate_text(key, found[key]) for key in keys)]
        for name, found in (("With the machine label", used), ("Without it", without))
    ]
    naive = [one for one in result.surrogates if one.taken_as_true]
    rows += [
        [
            f"Do not quote: “{one.column.name}” taken as true",
            *(value_text(key, one.taken_as_true[key]) for key in keys),
        ]
        for one in naive
    ]
    note = "Quote the first row. The second is ssROC {}.".format(
        "from the same charts alone" if result.is_rule else "with the spline alone"
    )
    if naive:
        note += " To take it as true counts its mistakes as facts, and more patients do not mend that."
    header = ["Analysis", *(METRICS[key].name for key in keys)]
    return TextTable(f"Its effect on the rule {rule_text(result, score_name)}", header, rows, note)


def surrogate_methods(result: Result) -> list[str]:
    """Sentences for the methods paragraph."""
    if (model := result.analysis.surrogate_model) is None:
        return []
    read, others = model.others.read_count, model.others.size
    part = (
        f"all {others:,} unreviewed patients"
        if read == others
        else f"{read:,} of the {others:,} unreviewed patients, who were taken to be a random part and stood "
        "for the others at each score, with their sampling error included in the intervals"
    )
    return [
        "Machine labels were never taken as true: they entered as covariates, with normal priors averaged "
        "by marginal likelihood, and the ROC curve remained that of the score.",
        f"They were available for {counted(int(model.own.is_read.sum()), 'reviewed patient')} and {part}.",
    ]


def surrogate_record(result: Result) -> dict[str, Any]:
    """For JSON; nothing without surrogates."""
    if not result.surrogates:
        return {}

    def rows(found: dict[str, Estimate]) -> list[dict[str, Any]]:
        return [{"metric": key, **one._asdict()} for key, one in found.items()]

    model, alone = result.analysis.surrogate_model, result.without_surrogates
    each = [
        {
            "name": one.column.name,
            "used": model is not None and one.column.name in model.own.names,
            "charts": one.charts,
            "accuracy": rows(one.estimates),
            "taken_as_true_do_not_quote": one.taken_as_true,
        }
        for one in result.surrogates
    ]
    return {"surrogates": each, "without_surrogates": rows(alone.estimates(COMPARED)) if alone else []}
