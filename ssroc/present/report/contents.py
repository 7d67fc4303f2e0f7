"""What a validation report says. It holds no patient's row and no id."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ssroc.present import surrogates
from ssroc.present.accounts import account_table
from ssroc.present.blocks import Block, Paragraph, Section, notice_blocks
from ssroc.present.comparison import comparison_section
from ssroc.present.figures import accuracy, diagnostics
from ssroc.present.report.methods import methods_paragraph
from ssroc.present.review import review_blocks, review_methods
from ssroc.present.summary import basis, summary
from ssroc.present.tables import TextTable, comparison_table, count_tables, glossary, rule_table
from ssroc.present.wording import CITATION
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.provenance import FileAccount
from ssroc.version import __version__
from ssroc.workflow.reproduction import commands
from ssroc.workflow.study import DETAILS
from ssroc.workflow.validation import Validation

_SEE_COMPARE = "It is set up in the study but could not be worked out. The Compare page says why."


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]


def build_report(validation: Validation) -> Report:
    result, name, simulated = validation.result, validation.score_name, validation.is_simulated
    dataset, given = validation.data.dataset, validation.study.details.given
    opening: list[Block] = [
        *(
            [Paragraph("These data are simulated. They describe no real patient.", "warning")]
            if simulated
            else []
        ),
        Paragraph(" ".join(summary(result, name)), "answer"),
        Paragraph(basis(result)),
        *(
            notice_blocks(result.warnings)
            or [Paragraph("No automatic check raised a warning about this result.")]
        ),
        *review_blocks(validation),
    ]
    if given:
        rows = [[DETAILS[key], text] for key, text in given.items()]
        opening.append(TextTable("About the study", ["Item", "As given by the authors"], rows, numeric=False))
    sections = [
        Section("Summary", opening),
        Section("Accuracy", _accuracy(result, name)),
        *(
            [Section(surrogates.TITLE, blocks)]
            if (blocks := surrogates.surrogate_blocks(result, name))
            else []
        ),
        *_comparisons(validation),
        Section("Diagnostics", _diagnostics(result, name)),
        Section("From file to analysis", _flow(result, dataset.files, dataset.notes, validation.unresolved)),
        Section(
            "Methods",
            [
                Paragraph(methods_paragraph(result, dataset.conditions, review_methods(validation))),
                Paragraph(CITATION, lead="Reference."),
                glossary(),
            ],
        ),
        Section("Reproducing this report", _reproduction(validation)),
    ]
    title = "Validation report" + (f": {given['phenotype']}" if "phenotype" in given else "")
    subtitle = (
        f"{'Simulated data. ' if simulated else ''}Made with ssroc {__version__} on "
        f"{date.today().isoformat()}."
    )
    return Report(title, subtitle, sections)


def _accuracy(result: Result, name: str) -> list[Block]:
    has_rule = result.flagged is not None
    return [
        comparison_table(result, name),
        accuracy.roc_figure(result, name),
        *([rule_table(result, name), *count_tables(result)] if has_rule else []),
        accuracy.cutoff_figure(result, result.analysis.main_method, name),
        accuracy.precision_recall_figure(result, name),
        *([accuracy.decision_figure(result, name)] if has_rule else []),
    ]


def _diagnostics(result: Result, name: str) -> list[Block]:
    varying = diagnostics.varying_metrics(result)
    perturbed = [key for key in ("threshold", "tpr", "ppv") if key in varying][:1]
    return [
        diagnostics.calibration_figure(result, name, by_percentile=result.analysis.cohort.levels is None),
        *(diagnostics.perturbation_figure(result, key, name) for key in perturbed),
        *([diagnostics.chart_positions_figure(result, name)] if result.counts.unlabeled else []),
        *([diagnostics.bandwidth_figure(result)] if result.bandwidth else []),
    ]


def _flow(result: Result, files: Sequence[FileAccount], notes: Sequence[str], unresolved: int) -> list[Block]:
    labeled, cases, unlabeled = result.counts
    counts = {"Reviewed: cases": cases, "Reviewed: controls": labeled - cases, "Not reviewed": unlabeled}
    counts |= {"Read but unresolved, so counted as not reviewed": unresolved} if unresolved else {}
    return [
        *(account_table(account, row_numbers=False) for account in files),
        TextTable(
            "In the analysis",
            ["Patients", "Number"],
            [[who, f"{n:,}"] for who, n in counts.items()],
            numeric=False,
        ),
        *(Paragraph(note, "note") for note in notes),
    ]


def _comparisons(validation: Validation) -> list[Section]:
    study, name, sections = validation.study, validation.score_name, []
    for column in [*([""] if study.scores.others else []), *filter(None, [study.groups.column])]:
        try:
            sections.append(
                comparison_section(validation.groups if column else validation.scores, name, column)
            )
        except InputError:  # its message could quote a patient's cell
            sections.append(
                Section("A comparison that could not be made", [Paragraph(_SEE_COMPARE, "warning")])
            )
    return sections


def _reproduction(validation: Validation) -> list[Block]:
    checksums = [[account.name, account.sha256] for account in validation.data.dataset.files]
    return [
        Paragraph(f"In a folder with the files below, ssroc {__version__} gives the same numbers with:"),
        *(Paragraph(command, "code") for command in commands(validation)),
        TextTable("Files", ["File", "SHA-256 checksum"], checksums, numeric=False),
    ]
