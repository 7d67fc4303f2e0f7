"""ssroc subgroups"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ssroc.cli.flags import add_primary_flag, add_study_arguments, given
from ssroc.cli.output import add_output_flags, check_outputs, deliver_comparison
from ssroc.cli.study import validation_from
from ssroc.stats.errors import InputError
from ssroc.workflow.study import Groups


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    parser.add_argument("--group", metavar="COL", help="the column that holds each patient's group")
    parser.add_argument(
        "--reference", metavar="VALUE", help="the group to compare with (default: the most reviewed)"
    )
    add_primary_flag(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    check_outputs(options)
    validation = validation_from(options, options.labeled)
    groups = (
        Groups(validation.data.dataset.as_written(options.group))
        if options.group
        else validation.study.groups
    )
    if groups.column is None:
        raise InputError("Name the column that holds each patient's group, with --group.")
    groups = replace(groups, reference=options.reference or groups.reference, **given(options, ["primary"]))
    validation = validation.of(replace(validation.study, groups=groups))
    deliver_comparison(options, validation, validation.groups)
