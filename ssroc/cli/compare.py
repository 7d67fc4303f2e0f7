"""Compare two or more score columns for the same patients."""

from argparse import ArgumentParser, Namespace

from ssroc.cli.reports import add_output_flags, check_report_paths
from ssroc.cli.settings import settings_from
from ssroc.cli.validating import add_validation_arguments, load_validation, print_comparison
from ssroc.stats.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    add_validation_arguments(parser, several_scores=True)
    parser.add_argument(
        "--reference", metavar="COL", help="the score to subtract from the others (default: the last)"
    )
    add_output_flags(parser)


def run(options: Namespace) -> None:
    settings = settings_from(options)
    check_report_paths(options)
    if len(options.score or ()) < 2:
        raise InputError("Name at least two columns to compare, as in --score new --score old.")
    options.score, *others = options.score
    validation = load_validation(options)
    own = getattr(options, "own", None)
    print_comparison(options, validation, validation.compare(others, options.reference, settings, own))
