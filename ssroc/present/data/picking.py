"""What is said of charts that were picked by score."""

from ssroc.present.wording import comparison_sign, is_yes_or_no
from ssroc.stats.analysis.picking import split_at
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import listed, percent, score_text
from ssroc.workflow.validation import Validation


def evidence(result: Result, cutoff: float, score_name: str) -> str:
    flagged, unflagged, share = split_at(result.analysis, cutoff)
    rule = f"have {score_name} {comparison_sign(result)} {score_text(cutoff, 12)}"
    rule = f"are flagged by “{score_name}”" if is_yes_or_no(result) else rule
    return (
        f"They do not look like a random sample: {flagged:,} of the {flagged + unflagged:,} charts "
        f"({percent(flagged / (flagged + unflagged), 0)}) {rule}, against {percent(share, 0)} of the "
        "cohort."
    )


def design_words(result: Result, cutoff: float) -> str:
    """As the user would say it. It holds none of their text."""
    flagged, unflagged, _ = split_at(result.analysis, cutoff)
    if flagged and unflagged:
        return f"{flagged:,} at random from the flagged, and {unflagged:,} from the unflagged"
    return f"At random from the {'flagged' if flagged else 'unflagged'} patients only"


def weighting_sentence(validation: Validation) -> str:
    """Empty if every chart counts alike."""
    dataset, analysis = validation.data.dataset, validation.result.analysis
    if analysis.sample.design.is_simple_random:
        return ""
    if column := dataset.choices.named("probability"):
        return f"The charts are weighted by the chances in “{column}”."
    own = [validation.score_name] if validation.study.main_settings.strata else []
    columns = dict.fromkeys([*own, *dataset.banded_by, *dataset.picked_columns]) or [validation.score_name]
    return f"The charts are weighted by {listed([f'“{name}”' for name in columns])}."
