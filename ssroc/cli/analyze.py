"""ssroc analyze"""

from argparse import ArgumentParser, Namespace

from ssroc.cli.flags import add_study_arguments
from ssroc.cli.output import add_output_flags, check_outputs, deliver
from ssroc.cli.study import validation_from
from ssroc.present import aiming, answer, rule
from ssroc.present.blocks import Block
from ssroc.present.records import result_record
from ssroc.present.review import review_blocks, unresolved_record
from ssroc.present.surrogates import surrogate_blocks
from ssroc.present.tables import comparison_table, count_tables, further_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    check_outputs(options)
    validation = validation_from(options, options.labeled)
    result, name = validation.result, validation.score_name
    blocks: list[Block | None] = [*answer.lead(result, name), *aiming.standing_blocks(validation)]
    if result.analysis.cohort.is_rule:
        blocks += [*rule.details(result, name), *review_blocks(validation), *surrogate_blocks(result, name)]
    else:
        blocks += [
            comparison_table(result.deployed, name),
            *review_blocks(validation),
            *([] if result.flagged is None else count_tables(result)),
            further_table(result, name) if result.main.is_whole else None,
            *surrogate_blocks(result, name),
            *answer.other_reading(result, name),
        ]
    record = {}
    if options.json:
        record = result_record(result) | unresolved_record(validation) | aiming.review_record(validation)
    deliver(options, validation, answer.notices(result), record, filter(None, blocks))
