"""ssroc analyze"""

from argparse import ArgumentParser, Namespace

from ssroc.cli.flags import add_study_arguments
from ssroc.cli.output import add_output_flags, check_outputs, deliver
from ssroc.cli.study import validation_from
from ssroc.present.blocks import Block, Paragraph
from ssroc.present.records import result_record
from ssroc.present.review import review_blocks, unresolved_record
from ssroc.present.summary import basis, summary
from ssroc.present.surrogates import surrogate_blocks
from ssroc.present.tables import comparison_table, count_tables, rule_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    check_outputs(options)
    validation = validation_from(options, options.labeled)
    result, name = validation.result, validation.score_name
    blocks: list[Block] = [
        Paragraph(" ".join([*summary(result, name), basis(result)])),
        *review_blocks(validation),
        comparison_table(result, name),
    ]
    if result.flagged is not None:
        blocks += [rule_table(result, name), *count_tables(result)]
    blocks += surrogate_blocks(result, name)
    deliver(
        options, validation, result.warnings, result_record(result) | unresolved_record(validation), blocks
    )
