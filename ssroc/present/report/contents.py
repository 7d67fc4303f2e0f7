"""What a validation report says. It holds no patient's row and no id."""

from collections.abc import Iterator, Sequence
from datetime import date

from ssroc.present.blocks import Block, Paragraph, Report, Section, notice_blocks
from ssroc.present.compare.comparison import comparison_section
from ssroc.present.data.accounts import account_table
from ssroc.present.diagnostics import plots
from ssroc.present.diagnostics.tables import calibration_table, efficiency_table
from ssroc.present.report import conduct, stard
from ssroc.present.report.methods import methods_paragraph, references
from ssroc.present.report.numbering import Numbers
from ssroc.present.report.patients import characteristics_table, flow_diagram
from ssroc.present.results import accuracy, answer, rule, surrogates
from ssroc.present.results.tables import (
    comparison_table,
    count_tables,
    further_table,
    glossary,
)
from ssroc.present.review import aiming
from ssroc.present.review.reviewers import range_table
from ssroc.present.small_counts import SmallCounts
from ssroc.present.text_table import TextTable
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.version import __version__
from ssroc.workflow.reproduction import commands, needs_study_file
from ssroc.workflow.study import TYPED_TABLE
from ssroc.workflow.validation import Validation

_SEE_COMPARE = "It is set up in the study but could not be worked out. The Compare page says why."


def build_report(validation: Validation) -> Report:
    result, name, given = validation.result, validation.score_name, validation.study.details.given
    dataset, small = validation.data.dataset, SmallCounts(validation.study.reporting.hide_under)
    has_rule = result.flagged is not None
    about, flow, described = (
        conduct.details_table(validation),
        flow_diagram(validation),
        characteristics_table(validation),
    )
    compared = {section.title: section.blocks for section in _comparisons(validation, small)}
    helped = {surrogates.TITLE: surrogates.surrogate_blocks(result, name, small)}
    methods = [
        Paragraph(methods_paragraph(validation, small)),
        *(Paragraph(text, lead="Reference.") for text in references(result)),
    ]
    notes = [Paragraph(small.in_text(note), "note") for note in dataset.notes]
    conducted = [
        about,
        conduct.cutoff_paragraph(validation),
        aiming.account(validation),
        conduct.reviewers_paragraph(validation, small),
    ]
    sections: dict[str, Sequence[Block | None]] = {"Summary": _summary(validation, small)}
    if is_rule := result.analysis.cohort.is_rule:
        table: TextTable | None = rule.accuracy_table(result, name)
        told = " ".join(note.text for note in notes)
        counts = [rule.two_by_two(result, name, small)]
        sections |= {
            "Accuracy": [table, *counts, rule.ppv_elsewhere(result), range_table(validation)],
            **helped,
            **compared,
            "Methods": methods,
            "The study": [*conducted, flow, described, Paragraph(told, lead="The files.") if told else None],
        }
    else:
        table, counts = (
            comparison_table(result.deployed, name),
            count_tables(result, small) if has_rule else [],
        )
        accounts = [account_table(account, row_numbers=False, small=small) for account in dataset.files]
        sections |= {
            "The study": [*conducted, flow, described],
            "Accuracy": [table, *counts, range_table(validation), *_curves(result, name)],
            "With the cut-off left free": answer.other_reading(result, name),
            **helped,
            **compared,
            "Calibration and diagnostics": _diagnostics(result, name, small),
            "Methods": [*methods, glossary()],
            "From file to analysis": [*accounts, *notes],
        }
    sections["Reproducing this report"] = _reproduction(validation)
    numbers = Numbers()
    parts = [
        Section(title, blocks) for title, own in sections.items() if (blocks := list(numbers.given_to(own)))
    ]
    places = stard.stated(validation, numbers.of(about), [part.title for part in parts]) | {
        "16": numbers.of(flow) + "; From file to analysis" * (not is_rule),
        "19": numbers.of(flow),
        "20": numbers.of(described),
        "23": numbers.of(counts[-1] if counts else None),
        "24": numbers.of(table),
    }
    parts.append(Section("STARD checklist", list(numbers.given_to([stard.checklist(places)]))))
    title = "Validation report" + (f": {given['phenotype']}" if "phenotype" in given else "")
    return Report(title, subtitle(is_simulated=validation.is_simulated), parts)


def subtitle(*, is_simulated: bool) -> str:
    return f"{'Simulated data. ' * is_simulated}Made with ssroc {__version__} on {date.today().isoformat()}."


def _summary(validation: Validation, small: SmallCounts) -> list[Block]:
    result = validation.result
    lead = answer.lead(result, validation.score_name, small)
    if result.analysis.cohort.is_rule:  # its headline numbers are the first table
        lead = [lead[0], lead[-1], *filter(None, [rule.cases_paragraph(result, small)])]
    hidden = (
        f"Counts of patients under {small.under} are hidden, and so are those beside them that would give "
        "them away. Rates and curves are unchanged, and a count can often be worked out from those."
    )
    return [
        *[Paragraph("These data are simulated. They describe no real patient.", "warning")]
        * validation.is_simulated,
        *lead,
        *(
            notice_blocks(map(small.in_notice, answer.notices(result)))
            or [Paragraph("No automatic check raised a warning about this result.")]
        ),
        *[Paragraph(hidden, "note")] * (small.under > 1),
    ]


def _curves(result: Result, name: str) -> list[Block]:
    if not result.main.is_whole:
        return []
    return [
        further_table(result, name),
        accuracy.roc_figure(result.deployed, name),
        accuracy.cutoff_figure(result, result.analysis.main_method, name),
        accuracy.precision_recall_figure(result.deployed, name),
        accuracy.decision_figure(result, name),
    ]


def _diagnostics(result: Result, name: str, small: SmallCounts) -> list[Block | None]:
    perturbed, with_counts = plots.leading_perturbed(result), small.under <= 1
    by_percentile = plots.is_piled_up(result)
    return [
        efficiency_table(result, name),
        calibration_table(result),
        plots.calibration_figure(result, name, by_percentile=by_percentile, with_counts=with_counts),
        plots.perturbation_figure(result, perturbed, name) if perturbed else None,
        plots.chart_positions_figure(result, name) if result.counts.unlabeled and with_counts else None,
        plots.bandwidth_figure(result) if result.bandwidth and result.main.is_whole else None,
    ]


def _comparisons(validation: Validation, small: SmallCounts) -> Iterator[Section]:
    study, name = validation.study, validation.score_name
    for column in [*([""] if study.scores.others else []), *filter(None, [study.groups.column])]:
        try:
            yield comparison_section(validation.groups if column else validation.scores, name, column, small)
        except InputError:  # its message could quote a patient's cell
            yield Section("A comparison that could not be made", [Paragraph(_SEE_COMPARE, "warning")])


def _reproduction(validation: Validation) -> list[Block]:
    checksums = [
        [account.name, account.sha256]
        for account in validation.data.dataset.files
        if account.name != TYPED_TABLE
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
        *[TextTable("Files", ["File", "SHA-256 checksum"], checksums, numeric=False)] * bool(checksums),
    ]
