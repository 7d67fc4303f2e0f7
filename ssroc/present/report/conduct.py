"""How the study was run, as far as the data and the authors say."""

from ssroc.present.blocks import Paragraph
from ssroc.present.review.reviewers import agreement_sentence, range_sentence
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.text_table import TextTable
from ssroc.present.wording import target_text, the_rule
from ssroc.workflow.progress import progress
from ssroc.workflow.study import DETAILS
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import changes_by_verdict

_WHEN = {
    True: "was chosen before the results were seen",
    False: "was chosen after the results were seen, so the accuracy is exploratory",
}


def details_table(validation: Validation) -> TextTable | None:
    rows = [[DETAILS[key], text] for key, text in validation.study.details.given.items()]
    return (
        TextTable("About the study", ["Item", "As given by the authors"], rows, numeric=False)
        if rows
        else None
    )


def cutoff_paragraph(validation: Validation) -> Paragraph:
    result, said = validation.result, validation.study.reporting.prespecified
    is_given = result.target.kind == "threshold" or result.is_rule
    subject = the_rule(result, validation.score_name) if is_given else f"the aim of {target_text(result)}"
    text = (
        f"It is not stated whether {subject} was chosen in advance."
        if said is None
        else f"By the authors’ account, {subject} {_WHEN[said]}."
    )
    if not is_given and result.flagged is not None:
        text += " The cut-off that meets it was estimated from these same data."
    return Paragraph(text, lead="The rule." if result.is_rule else "Cut-off.")


def reviewers_paragraph(validation: Validation, small: SmallCounts) -> Paragraph:
    sentences = [
        f"{validation.data.resolution.reviewers} reviewers had charts in common. {agreement}"
        if (agreement := agreement_sentence(validation, small))
        else "No chart has a definite verdict from two reviewers, so their agreement is not known.",
        range_sentence(validation, small)
        or ("" if validation.unresolved else "No chart was left unresolved."),
        blinding_sentence(validation, small),
        _changes_sentence(validation, small),
        _unread_sentence(validation, small),
    ]
    if definition := validation.study.team.definition.strip():
        sentences.insert(0, f"Their definition of a case was: “{definition}”.")
    return Paragraph(" ".join(filter(None, sentences)), lead="Reviewers.")


def blinding_sentence(validation: Validation, small: SmallCounts = ALL_SHOWN) -> str:
    """Nothing is known of how charts were read that were not drawn here."""
    if not (ours := (found := progress(validation)).handed_out):
        return ""
    part = "Some of the" if small.any_in(ours, found.read - ours) else f"{ours:,} of the {found.read:,}"
    where = "in a page or from lists" if validation.study.readings else "from lists"
    return f"{'All' if ours == found.read else part} charts were read {where} that showed no scores."


def _unread_sentence(validation: Validation, small: SmallCounts) -> str:
    found = progress(validation)
    sentences = {
        "Besides those, {} had been drawn and not read.": (found.drawn - found.read, "chart"),
        "The cohort no longer held {} who had been drawn.": (found.gone, "patient"),
    }
    return " ".join(text.format(small.counted(*what)) for text, what in sentences.items() if what[0])


def _changes_sentence(validation: Validation, small: SmallCounts) -> str:
    ids = set(validation.data.verdicts_by_id["id"]) if validation.study.changes else set()
    histories = changes_by_verdict(one for one in validation.study.changes if one.id in ids).values()
    if not (changed := sum(own[0].was != own[-1].verdict for own in histories)):
        return ""
    return (
        f"The readers later corrected {small.counted(changed, 'verdict')}, and the study records each change."
    )
