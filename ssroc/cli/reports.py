"""The --report flag."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from ssroc.cli.files import require_safe_output, write_output
from ssroc.present.blocks import Section
from ssroc.present.report.contents import DETAILS, build_report
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.workflow.validation import Validation


def add_output_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of tables")
    group.add_argument(
        "--report",
        metavar="FILE",
        action="append",
        default=[],
        help="write a .pdf or .html report (repeatable)",
    )
    for key, label in DETAILS.items():
        group.add_argument(
            f"--study-{key}", metavar="TEXT", default="", help=f"for the report: {label.lower()}"
        )


def check_report_paths(options: Namespace) -> None:
    for path in options.report:
        if Path(path).suffix.lower() not in (".pdf", ".html", ".htm"):
            raise InputError(f"The report's name must end in .pdf or .html, and {path} does not.")
        require_safe_output(path, options.labeled, options.unlabeled, *options.worklist)


def write_reports(
    options: Namespace, result: Result, validation: Validation, extra: Sequence[Section] = ()
) -> None:
    if not options.report:
        return
    # The drawing libraries take a second to load, so only a report pays for them.
    from ssroc.present.report.html import to_html
    from ssroc.present.report.pdf import to_pdf

    study = {key: getattr(options, f"study_{key}") for key in DETAILS}
    report = build_report(result, validation.provenance, study, extra=extra)
    for path in options.report:
        write_output(path, to_pdf(report) if path.lower().endswith(".pdf") else to_html(report))
