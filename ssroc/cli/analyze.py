"""Estimate an algorithm's accuracy by supROC and ssROC."""

from argparse import ArgumentParser, Namespace

from ssroc.cli.files import tell_accounts
from ssroc.cli.reports import add_output_flags, check_report_paths, write_reports
from ssroc.cli.settings import settings_from
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.cli.validating import add_validation_arguments, load_validation, print_record
from ssroc.present.blocks import Block, Paragraph
from ssroc.present.records import result_record
from ssroc.present.summary import basis, summary
from ssroc.present.tables import comparison_table, count_tables, rule_table


def add_arguments(parser: ArgumentParser) -> None:
    add_validation_arguments(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    settings = settings_from(options)
    check_report_paths(options)
    validation = load_validation(options)
    result = validation.analyze(settings)
    tell_accounts(validation.dataset)
    tell_notices(result.warnings)
    write_reports(options, result, validation)
    if options.json:
        print_record(result_record(result), validation)
        return
    name = validation.score_name
    blocks: list[Block] = [
        Paragraph(" ".join([*summary(result, name), basis(result)])),
        comparison_table(result, name),
    ]
    if result.flagged is not None:
        blocks += [rule_table(result, name), *count_tables(result)]
    print_blocks(blocks)
