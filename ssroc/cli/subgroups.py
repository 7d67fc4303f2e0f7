"""Compare one algorithm's accuracy across groups of patients, at one cut-off."""

from argparse import ArgumentParser, Namespace

from ssroc.cli.reports import add_output_flags, check_report_paths
from ssroc.cli.settings import settings_from
from ssroc.cli.validating import add_validation_arguments, load_validation, print_comparison


def add_arguments(parser: ArgumentParser) -> None:
    add_validation_arguments(parser)
    parser.add_argument(
        "--group", metavar="COL", required=True, help="the column that holds each patient's group"
    )
    parser.add_argument(
        "--reference", metavar="VALUE", help="the group to compare with (default: the most reviewed)"
    )
    add_output_flags(parser)


def run(options: Namespace) -> None:
    settings = settings_from(options)
    check_report_paths(options)
    validation = load_validation(options)
    comparison = validation.subgroups(options.group, options.reference, settings)
    print_comparison(options, validation, comparison, options.group)
