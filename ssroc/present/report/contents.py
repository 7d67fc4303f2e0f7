"""What a validation report says. It holds no patient's row and no id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ssroc.present.accounts import account_table
from ssroc.present.blocks import Block, Paragraph, Section, notice_blocks
from ssroc.present.figures import accuracy, diagnostics
from ssroc.present.report.methods import methods_paragraph
from ssroc.present.summary import basis, summary
from ssroc.present.tables import TextTable, comparison_table, count_tables, glossary, rule_table
from ssroc.present.wording import CITATION
from ssroc.stats.analysis.result import Result
from ssroc.stats.provenance import Provenance
from ssroc.version import __version__

# What STARD asks for and only the user knows.
DETAILS = {
    "phenotype": "Phenotype",
    "algorithm": "Algorithm and its version",
    "setting": "Setting and who was eligible",
    "dates": "Dates of the records and of the review",
    "selection": "How charts were chosen",
    "review": "How charts were reviewed, and whether blind to the score",
}


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]


def build_report(
    result: Result,
    provenance: Provenance,
    study: Mapping[str, str],
    *,
    simulated: bool = False,
    extra: Sequence[Section] = (),
) -> Report:
    name = provenance.score_name
    given = {key: study[key].strip() for key in DETAILS if study.get(key, "").strip()}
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
    ]
    if given:
        rows = [[DETAILS[key], text] for key, text in given.items()]
        opening.append(TextTable("About the study", ["Item", "As given by the authors"], rows, numeric=False))
    sections = [
        Section("Summary", opening),
        Section("Accuracy", _accuracy(result, name)),
        *extra,
        Section("Diagnostics", _diagnostics(result, name)),
        Section("From file to analysis", _flow(result, provenance)),
        Section(
            "Methods",
            [Paragraph(methods_paragraph(result)), Paragraph(CITATION, lead="Reference."), glossary()],
        ),
        Section("Reproducing this report", _reproduction(result, provenance)),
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


def _flow(result: Result, provenance: Provenance) -> list[Block]:
    labeled, cases, unlabeled = result.counts
    counts = {"Reviewed: cases": cases, "Reviewed: controls": labeled - cases, "Not reviewed": unlabeled}
    return [
        *(account_table(account, row_numbers=False) for account in provenance.files),
        TextTable(
            "In the analysis",
            ["Patients", "Number"],
            [[who, f"{n:,}"] for who, n in counts.items()],
            numeric=False,
        ),
        *(Paragraph(note, "note") for note in provenance.notes),
    ]


def _reproduction(result: Result, provenance: Provenance) -> list[Block]:
    def text(value: object) -> str:
        if isinstance(value, list):  # cut points, as the flag takes them
            return ",".join(map(str, value))
        return ", ".join(value) if isinstance(value, tuple) else "yes" if value is True else str(value)

    options = {**result.settings, **provenance.options}
    rows = [
        [key.replace("_", "-"), text(value)]
        for key, value in options.items()
        if value not in (None, (), "") and value is not False
    ]
    note = (
        f"The same files and these options of “ssroc analyze” give the same numbers in ssroc {__version__}. "
        "Options not listed, such as an automatic bandwidth, are left at their defaults."
    )
    checksums = [[account.name, account.sha256] for account in provenance.files]
    return [
        TextTable("Settings", ["Option", "Value"], rows, note, numeric=False),
        TextTable("Files", ["File", "SHA-256 checksum"], checksums, numeric=False),
    ]
