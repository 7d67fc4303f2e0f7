"""Estimate an algorithm's accuracy by supROC and ssROC."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ssroc.cli.files import add_file_arguments, load_files, tell_accounts
from ssroc.cli.reports import add_output_flags, check_report_paths, write_reports
from ssroc.cli.settings import add_settings_flags, settings_from
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.present.blocks import Block, Paragraph
from ssroc.present.records import result_record, to_json
from ssroc.present.report.contents import score_name_of
from ssroc.present.summary import basis, summary
from ssroc.present.tables import comparison_table, count_tables, rule_table
from ssroc.stats import analysis


def add_arguments(parser: ArgumentParser) -> None:
    add_file_arguments(parser)
    add_settings_flags(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    settings = settings_from(options)
    check_report_paths(options)
    dataset = load_files(options.labeled, options.unlabeled, options)
    arrays = dataset.labeled_scores, dataset.labels, dataset.unlabeled_scores, dataset.unlabeled_counts
    result = analysis.run(*analysis.prepare(*arrays, settings.direction), settings)
    tell_accounts(dataset)
    tell_notices(result.warnings)
    write_reports(options, result, dataset)
    if options.json:
        print(
            to_json(
                result_record(result) | {"files": list(map(asdict, dataset.files)), "notes": dataset.notes}
            )
        )
        return
    name = score_name_of(dataset)
    blocks: list[Block] = [
        Paragraph(" ".join([*summary(result, name), basis(result)])),
        comparison_table(result, name),
    ]
    if result.flagged is not None:
        blocks += [rule_table(result, name), *count_tables(result)]
    print_blocks(blocks)
