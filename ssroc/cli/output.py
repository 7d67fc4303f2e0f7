"""What the commands print and write."""

import os
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ssroc.cli.flags import add_reporting_flags
from ssroc.cli.messages import as_advice, tell
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.roles.sanity_checks import REMEDIES
from ssroc.io.disk import write_whole
from ssroc.options import as_flags, flag
from ssroc.present.blocks import Block, Paragraph, Report
from ssroc.present.compare import answer_blocks, further_blocks
from ssroc.present.data import account_line, account_table, evidence
from ssroc.present.reading import columns_line
from ssroc.present.records import comparison_record, to_json
from ssroc.present.review.reviewers import agreement_record
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.workflow import study_file
from ssroc.workflow.first_rows import columns_used
from ssroc.workflow.persistence import kept_aside, require_not_open
from ssroc.workflow.study import DETAILS
from ssroc.workflow.validation import Validation


def add_form_flags(group: Any) -> None:
    group.add_argument("--json", action="store_true", help="print JSON instead of tables")
    hint = "write a .pdf, .docx or .html report (repeatable)"
    group.add_argument("--report", metavar="FILE", action="append", default=[], help=hint)


def add_output_flags(parser: ArgumentParser) -> None:
    add_form_flags(group := parser.add_argument_group("output"))
    group.add_argument("--details", action="store_true", help="print every table, and not only the answer")
    add_save_flag(group)
    add_details_flags(group)
    add_reporting_flags(group)


def add_details_flags(group: Any) -> None:
    for key, label in DETAILS.items():
        group.add_argument(
            flag(f"study_{key}"), metavar="TEXT", default=SUPPRESS, help=f"for the report: {label.lower()}"
        )


def add_save_flag(group: Any) -> None:
    group.add_argument(
        "--save-study",
        metavar="FILE",
        help="write the files and settings as one .ssroc file; it holds patient data",
    )


def check_outputs(options: Namespace) -> None:
    check_reports(options.report, options.labeled, options.unlabeled, *options.worklist)
    check_study_path(options)


def check_reports(paths: list[str], *inputs: str | None) -> None:
    for path in paths:
        if Path(path).suffix.lower() not in (".pdf", ".docx", ".html", ".htm"):
            raise InputError(f"The report's name must end in .pdf, .docx or .html, and {path} does not.")
        require_safe_output(path, *inputs)


def check_study_path(options: Namespace) -> None:
    if (path := options.save_study) is not None:
        if not path.lower().endswith(study_file.SUFFIX):
            raise InputError(f"The study's name must end in {study_file.SUFFIX}, and {path} does not.")
        require_safe_output(path)  # it may well be the study that was opened
        require_not_open(Path(path))


def deliver(
    options: Namespace,
    validation: Validation,
    warnings: Sequence[Notice],
    record: dict[str, Any],
    answer: Iterable[Block | None],
    details: Callable[[], Iterable[Block | None]],
) -> None:
    dataset = validation.data.dataset
    tell_accounts(dataset, in_full=options.details)
    tell_notices(warnings)
    if any(item.code == "not_random_sample" for item in warnings):
        _tell_likely_design(validation)
    if any(item.code == "design_assumed" for item in warnings):
        tell(
            "How were the charts picked? Use --picked-at-random; or --flagged-only; or, for so many flagged "
            "and so many not, --picked-by with --cohort-size and --cohort-flagged."
        )
    if any(not one.first_typed for one in validation.undrawn):
        tell("If they were drawn for this study, from a copy that was not saved, use --drawn-elsewhere.")
    for item in warnings:
        if item.code in REMEDIES:
            tell(as_advice(REMEDIES[item.code]).strip())
    save_study(options, validation)
    if options.report:
        from ssroc.present.report.contents import build_report

        write_reports(options.report, build_report(validation))
    if options.json:
        about_data = {"files": list(map(asdict, dataset.files)), "notes": dataset.notes}
        print(to_json(record | agreement_record(validation) | about_data))
    else:
        blocks = filter(
            None, [*answer, *(details() if options.details else [Paragraph("For more, add --details.")])]
        )
        print_blocks(b for b in blocks if not (isinstance(b, Paragraph) and b.tone in ("warning", "note")))


def deliver_comparison(options: Namespace, validation: Validation, comparison: Comparison) -> None:
    answer, record = answer_blocks(comparison, validation.score_name), comparison_record(comparison)
    deliver(options, validation, comparison.warnings, record, answer, lambda: further_blocks(comparison))


def _tell_likely_design(validation: Validation) -> None:
    with suppress(InputError):  # a comparison may stand where the first score's own result does not
        if (result := validation.result).is_unexplained:
            cutoff = result.likely_cutoff
            flags = " ".join(as_flags({"strata": [cutoff], "threshold": None if result.is_rule else cutoff}))
            tell(
                f"How were the charts picked? {evidence(result, cutoff, validation.score_name)} If that was "
                f"the flag, and they were drawn at random on each side of it, use {flags}. If they were "
                "picked by another column, such as an older rule, use --picked-by."
            )


def save_study(options: Namespace, validation: Validation) -> None:
    if not options.save_study:
        return
    path, content = Path(options.save_study), study_file.to_bytes(validation)
    require_not_open(path)
    try:
        kept = kept_aside(path, validation)
    except OSError as error:
        raise InputError(f"No copy of {path} can be kept ({error.strerror}). Choose another path.") from None
    if kept:
        tell(f"Note: {path} held drawn charts or verdicts that this study lacks, so it is kept as {kept}.")
    write_output(options.save_study, content)
    if validation.study.inputs.files:
        tell(study_file.HOLDS_PATIENT_DATA)


def write_reports(paths: list[str], report: Report) -> None:
    # The drawing libraries take a second to load, so only a report pays for them.
    from ssroc.present.report.forms import written

    for path in paths:
        write_output(path, written(report, Path(path).suffix))


def tell_accounts(dataset: Dataset, *, in_full: bool = False) -> None:
    if in_full:
        print_blocks(map(account_table, dataset.files), sys.stderr)
    else:
        for account in dataset.files:
            tell(account_line(account))
    tell(columns_line(columns_used(dataset)))
    for note in dataset.notes:
        tell(f"Note: {note}")


def require_safe_output(path: str, *inputs: str | None) -> None:
    """Checked before the work is done, and so that a slip cannot overwrite the user's data."""
    target = Path(path)
    try:
        has_folder = target.parent.is_dir()
        is_input = target.exists() and any(
            name and os.path.exists(name) and target.samefile(name)  # noqa: PTH110 (Path's own can raise)
            for name in (*inputs, *(os.path.expanduser(name) for name in inputs if name))  # noqa: PTH111
        )
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another path.") from None
    if not has_folder:
        raise InputError(f"The folder of {path} does not exist. Create it, or choose another path.")
    if is_input:
        raise InputError(f"{path} is one of the input files. Choose another name for the output.")


def write_output(path: str, content: bytes) -> None:
    try:
        write_whole(Path(path), content)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Close it, or choose another path."
        ) from None
    tell(f"Wrote {path}")
