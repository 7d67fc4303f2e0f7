"""What a validation report says. It holds no patient's row and no id."""

from collections.abc import Iterator, Sequence
from datetime import date

from ssroc.present.blocks import Block, Paragraph, Report, Section, TextTable, notice_blocks
from ssroc.present.compare import comparison_section
from ssroc.present.data import account_table
from ssroc.present.effect import report as effect
from ssroc.present.plan import departures
from ssroc.present.report import conduct, stard
from ssroc.present.report.conduct import characteristics_table, flow_diagram
from ssroc.present.report.methods import methods_paragraph, references
from ssroc.present.report.numbering import Numbers
from ssroc.present.results import surrogates
from ssroc.present.results.sections import Sections, sections_of
from ssroc.present.results.tables import glossary
from ssroc.present.review import adaptive
from ssroc.present.review.reviewers import agreement_table, reviewers_paragraph
from ssroc.present.rules import algorithms_section
from ssroc.present.small_counts import SmallCounts
from ssroc.stats.errors import InputError
from ssroc.version import __version__
from ssroc.workflow.reproduction import commands, needs_study_file
from ssroc.workflow.study import TYPED_TABLE
from ssroc.workflow.validation import Validation

APPENDIX = "Appendix"
_SEE_PAGE = "It is set up in the study but could not be worked out. The {} page says why."


def build_report(validation: Validation) -> Report:
    result, given = validation.result, validation.study.details.given
    small = SmallCounts(validation.study.reporting.hide_under)
    own = sections_of(validation, small)
    table, counts = own.accuracy_table, own.counts
    about, flow, described = (
        conduct.details_table(validation.study.details.given),
        flow_diagram(validation),
        characteristics_table(validation),
    )
    compared = {section.title: section.blocks for section in _comparisons(validation, small)}
    planned = {departures.TITLE: departures.plan_blocks(validation, small)}
    helped = {surrogates.TITLE: own.machine_labels}
    corrected, its_methods, its_references = _effect(validation, small)
    methods = [
        *map(Paragraph, [methods_paragraph(validation, small), *its_methods]),
        *(Paragraph(text, lead="Reference.") for text in [*references(result), *its_references]),
    ]
    conducted = [
        about,
        conduct.cutoff_paragraph(validation),
        adaptive.account(validation),
        conduct.reviewers_paragraph(validation, small),
        agreement_table(validation, small),
    ]
    curves, beside = own.curves, counts if result.is_rule else []
    sections: dict[str, Sequence[Block | None]] = {
        "Summary": _summary(own),
        effect.TITLE: corrected,
        "Patients": [flow],
        "Accuracy": [table, *beside, *curves[:1]],
        "Methods": methods,
        APPENDIX: [Paragraph("Here are the study’s conduct, further results and the STARD checklist.")],
        **compared,
        "The study": [*conducted, described],
        **planned,
        "Further results": [
            *counts[len(beside) :],
            own.unresolved,
            own.further,
            None if result.is_rule else own.tiers,
            own.definitions,
            *curves[1:],
        ],
        "With the cut-off left free": own.other_reading,
        **helped,
        "Calibration and diagnostics": own.diagnostics,
        "From file to analysis": _files(validation, small),
        "Terms": [] if result.is_rule else [glossary()],
        "Reproducing this report": _reproduction(validation),
    }
    numbers = Numbers()
    parts = [
        Section(title, blocks, title == APPENDIX)
        for title, held in sections.items()
        if (blocks := list(numbers.given_to(held)))
    ]
    places = stard.stated(validation, numbers.of(about), [part.title for part in parts]) | {
        "16": numbers.of(flow) + ("" if result.is_rule else "; From file to analysis"),
        "19": numbers.of(flow),
        "20": numbers.of(described),
        "23": numbers.of(counts[-1] if counts else None),
        "24": numbers.of(table),
    }
    parts.append(Section("STARD checklist", list(numbers.given_to([stard.checklist(places)]))))
    title = "Validation report" + (f": {given['phenotype']}" if "phenotype" in given else "")
    return Report(title, subtitle(is_simulated=validation.is_simulated), parts)


def _files(validation: Validation, small: SmallCounts) -> list[Block]:
    dataset = validation.data.dataset
    notes = list(map(small.in_text, dataset.notes))
    if validation.result.is_rule:  # whose report is kept short
        return [Paragraph(" ".join(notes))] if notes else []
    accounts = [account_table(account, row_numbers=False, small=small) for account in dataset.files]
    return [*accounts, *(Paragraph(note, "note") for note in notes)]


def subtitle(*, is_simulated: bool) -> str:
    made = f"Made with ssroc {__version__} on {date.today().isoformat()}."
    return f"Simulated data. {made}" if is_simulated else made


def _summary(parts: Sections) -> list[Block | None]:
    small = parts.small
    simulated = Paragraph("These data are simulated. They describe no real patient.", "warning")
    hidden = (
        f"Counts of patients under {small.under} are hidden, and so are those beside them that would give "
        "them away. Rates and curves are unchanged, and a count can often be worked out from those."
    )
    notices = notice_blocks(map(small.in_notice, parts.notices))
    return [
        simulated if parts.validation.is_simulated else None,
        *parts.summary,
        *(notices or [Paragraph("No automatic check raised a warning about this result.")]),
        reviewers_paragraph(parts.validation, small),
        Paragraph(hidden, "note") if small.under > 1 else None,
    ]


def _comparisons(validation: Validation, small: SmallCounts) -> Iterator[Section]:
    study, name = validation.study, validation.score_name
    for column in [*([""] if study.scores.others else []), *filter(None, [study.groups.column])]:
        try:
            yield (
                comparison_section(validation.groups, name, column, small)
                if column
                else algorithms_section(validation, small)
            )
        except InputError:  # its message could quote a patient's cell
            yield Section(
                "A comparison that could not be made", [Paragraph(_SEE_PAGE.format("Compare"), "warning")]
            )


def _effect(validation: Validation, small: SmallCounts) -> tuple[list[Block | None], list[str], list[str]]:
    """Its section, its paragraph of methods and its references. A study with no effect has none of them."""
    if not validation.study.effect.named:
        return [], [], []
    try:
        blocks, methods = effect.effect_blocks(validation, small), effect.effect_methods(validation, small)
        return blocks, [methods], effect.effect_references(validation.effect)
    except InputError:  # its message could quote a patient's cell
        return [Paragraph(_SEE_PAGE.format("Effect"), "warning")], [], []


def _reproduction(validation: Validation) -> list[Block]:
    checksums = [
        [account.name, account.sha256]
        for account in validation.data.dataset.files
        if account.sha256 and account.name != TYPED_TABLE
    ]
    lines = commands(validation)
    source = (
        f"the saved study, which holds {'the files below' if checksums else TYPED_TABLE}"
        if needs_study_file(validation.study)
        else "the files below"
    )
    escapes = "Type a code such as {U+0024} as it stands: it is a character that a terminal would alter."
    return [
        Paragraph(f"In a folder with {source}, ssroc {__version__} gives the same numbers with:"),
        *(Paragraph(command, "code") for command in lines),
        *([Paragraph(escapes)] if any("{U+" in command for command in lines) else []),
        *([TextTable("Files", ["File", "SHA-256 checksum"], checksums, numeric=False)] if checksums else []),
    ]
