"""How the study was run and who was studied, as far as the data and the authors say."""

from collections.abc import Iterator

import numpy as np

from ssroc.present.blocks import DASH, Paragraph, TextTable
from ssroc.present.figures.spec import Flow, Step
from ssroc.present.review.reviewers import agreement_sentence, range_sentence
from ssroc.present.small_counts import ALL_SHOWN, HIDDEN, SmallCounts
from ssroc.present.wording import is_yes_or_no, rule_text, target_text, the_rule
from ssroc.stats.analysis.curves import observed_table
from ssroc.stats.numerals import listed, percent, score_text
from ssroc.workflow.characteristics import Summary, characteristic
from ssroc.workflow.progress import progress
from ssroc.workflow.study import DETAILS, TYPED_TABLE
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import changes_by_verdict

_WHEN = {
    True: "was chosen before the results were seen",
    False: "was chosen after the results were seen, so the accuracy is exploratory",
}


def details_table(given: dict[str, str]) -> TextTable | None:
    rows = [[DETAILS[key], text] for key, text in given.items()]
    return (
        TextTable("About the study", ["Item", "As given by the authors"], rows, numeric=False)
        if rows
        else None
    )


def cutoff_paragraph(validation: Validation) -> Paragraph:
    result, said = validation.result, validation.study.reporting.prespecified
    is_given = result.target.kind == "threshold" or result.is_rule
    subject = the_rule(result, validation.score_name) if is_given else f"the aim of {target_text(result)}"
    first = validation.study.protocol and validation.study.protocol.at_first_draw
    now = validation.score_name, result.target.kind, result.target.value, result.analysis.settings.direction
    if said is not None:
        text = f"By the authors’ account, {subject} {_WHEN[said]}."
    elif first and (first.score, first.point, first.value, first.direction) == now:
        text = f"The study’s own record shows that {subject} was fixed before ssroc drew any chart."
    else:
        text = f"It is not stated whether {subject} was chosen in advance."
    if not is_given and result.flagged is not None:
        text += " The cut-off that meets it was estimated from these same data."
    return Paragraph(text, lead="The rule." if result.is_rule else "Cut-off.")


def reviewers_paragraph(validation: Validation, small: SmallCounts) -> Paragraph:
    sentences = [
        f"{len(validation.data.resolution.readers)} reviewers had charts in common. {agreement}"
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
    shown = listed([f"“{name}”" for name in validation.study.team.columns])
    sentence = f"{'All' if ours == found.read else part} charts were read {where} that showed no scores."
    return f"{sentence} Readers were shown {shown}." if shown else sentence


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


def flow_diagram(validation: Validation) -> Flow:
    result, small = validation.result, SmallCounts(validation.study.reporting.hide_under)
    dataset, analysis = validation.data.dataset, result.analysis
    losses = [
        (f"{group.what} ({file.name})", group.count)
        for file in dataset.files
        for group in file.groups
        if not group.used
    ]
    losses += (
        [("Scores unlike any reviewed chart’s", analysis.sampling.set_aside)]
        if analysis.sampling.set_aside
        else []
    )
    has_small = small.any_in(*(count for _, count in losses))
    files = [
        file.name.capitalize()
        if file.name == TYPED_TABLE
        else file.name + ("" if has_small else f": {small.counted(file.rows_read, 'row')}")
        for file in dataset.files
    ]
    aside = "\n".join(["Rows left out", *(f"{what}: {small.text(count)}" for what, count in losses)])
    who = "Patients in the cohort, as given" if dataset.unlisted else "Patients with a score"
    who = "Patients in the files" if analysis.cohort.is_rule and not dataset.unlisted else who
    analysed = Step(f"{who}\n{small.text(analysis.cohort.size)}", _arms(validation, small))
    caption, known = "", "flag" if analysis.cohort.is_rule else "scores"
    if result.counts.unlabeled:
        caption = f"Patients whose charts were not reviewed count by their {known} alone."
    if len(files) > 1:
        caption += " A patient who is in several files counts once."
        caption += " One who is left out of one file may be used from another." if losses else ""
    if validation.unresolved:
        caption += " Unresolved charts had no agreed, definite verdict, and count as not reviewed."
    return Flow(
        "Flow of patients",
        caption.strip(),
        Step("\n".join(["Files read", *files]), [analysed], aside if losses else ""),
    )


def _arms(validation: Validation, small: SmallCounts) -> list[Step]:
    result, data = validation.result, validation.data
    analysis, cutoff = result.analysis, result.main.cutoff
    unresolved = analysis.settings.sign * data.charts.labeled_scores[data.resolution.is_unresolved]

    def review(charts: str, verdicts: list[str], open_: int) -> Step:
        ends = [Step(f"Condition\n{verdicts[0]}"), Step(f"No condition\n{verdicts[1]}")]
        return Step(
            f"Charts with a verdict\n{charts}" + (f"\nUnresolved: {small.text(open_)} more" if open_ else ""),
            ends,
        )

    if result.flagged is None:
        labeled, cases, _ = result.counts
        return [review(small.text(labeled), small.parts([cases, labeled - cases]), len(unresolved))]
    tp, fp, fn, tn = (int(cell.item()) for cell in observed_table(analysis, cutoff))
    cells, charts = small.cells([tp, fp, fn, tn]), small.parts([tp + fp, fn + tn])
    patients = small.parts([result.flagged, analysis.cohort.size - result.flagged])
    open_flagged = int(np.count_nonzero(unresolved >= cutoff))
    by = "" if is_yes_or_no(result) else f": {rule_text(result, validation.score_name)}"
    arms = [
        Step(
            f"Flagged{by}\n{patients[0]}",
            [review(charts[0], cells[:2], open_flagged)],
        ),
        Step(f"Not flagged\n{patients[1]}", [review(charts[1], cells[2:], len(unresolved) - open_flagged)]),
    ]
    return arms[:1] if analysis.cohort.is_partial and result.flagged == analysis.cohort.size else arms


def characteristics_table(validation: Validation) -> TextTable | None:
    reporting, result = validation.study.reporting, validation.result
    if not reporting.characteristic:
        return None
    small = SmallCounts(reporting.hide_under)
    listed = result.cohort_size - sum(validation.data.dataset.unlisted or ())
    whole = "Whole cohort" if listed == result.cohort_size else "All in the files"
    rows = [["Patients", small.text(result.counts.labeled), small.text(listed)]]
    for column in reporting.characteristic:
        reviewed, cohort = characteristic(validation, column)
        names = [f"{column}: {value}" for value in cohort.counts] or [f"{column}: median (quartiles)"]
        lines = zip(
            [*names, f"{column}: missing"], _cells(reviewed, small), _cells(cohort, small), strict=True
        )
        rows += list(map(list, lines))[: len(names) + bool(cohort.missing)]
    note = "The whole cohort includes the reviewed patients."
    if result.analysis.sampling.by_design:
        note += (
            " The charts were picked by design, so they need not resemble it; these figures are not weighted."
        )
    return TextTable("Characteristics of the patients", ["Characteristic", "Reviewed", whole], rows, note)


def _cells(summary: Summary, small: SmallCounts) -> Iterator[str]:
    """The last is for those with no value."""
    if not summary.counts:
        low, median, high = (
            (DASH,) * 3 if summary.quartiles is None else (score_text(q, 3) for q in summary.quartiles)
        )
        yield from (f"{median} ({low} to {high})", small.text(summary.missing))
        return
    counts = [*summary.counts.values(), summary.missing]
    for count, text in zip(counts, small.parts(counts), strict=True):
        yield text if text == HIDDEN or small.any_in(count) else f"{text} ({percent(count / sum(counts))})"
