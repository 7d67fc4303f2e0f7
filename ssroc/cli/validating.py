"""What the commands that analyse a labeled file have in common."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from typing import Any

from ssroc.cli.files import add_file_arguments, load_files, tell_accounts
from ssroc.cli.reports import write_reports
from ssroc.cli.settings import add_design_flags, add_settings_flags
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.present.blocks import Paragraph
from ssroc.present.comparison import comparison_section
from ssroc.present.records import comparison_record, to_json
from ssroc.stats.comparing.comparison import Comparison
from ssroc.workflow.validation import Validation


def add_validation_arguments(parser: ArgumentParser, *, several_scores: bool = False) -> None:
    add_file_arguments(parser, several_scores=several_scores)
    add_settings_flags(parser, several_scores=several_scores)
    add_design_flags(parser)


def load_validation(options: Namespace) -> Validation:
    dataset = load_files(options.labeled, options.unlabeled, options, options.worklist)
    return Validation(dataset, options.direction, options.probability)


def print_record(record: dict[str, Any], validation: Validation) -> None:
    dataset = validation.dataset
    print(to_json(record | {"files": list(map(asdict, dataset.files)), "notes": dataset.notes}))


def print_comparison(
    options: Namespace, validation: Validation, comparison: Comparison, column: str = ""
) -> None:
    section = comparison_section(comparison, validation.score_name, column)
    if options.report:
        settings = comparison.options
        if first := comparison.kind == "score" and comparison.results[validation.score_name]:
            own = first.analysis.settings
            settings = replace(settings, direction=own.direction, target=own.target)
        validation = replace(validation, direction=settings.direction)
        write_reports(options, validation.analyze(settings), validation, [section])
    tell_accounts(validation.dataset)
    tell_notices(comparison.warnings)
    if options.json:
        print_record(comparison_record(comparison), validation)
    else:
        print_blocks(
            block
            for block in section.blocks
            if not (isinstance(block, Paragraph) and block.tone in ("warning", "note"))
        )
