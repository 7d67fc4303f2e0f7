"""How many charts an interval of a given width needs."""

from argparse import ArgumentParser, Namespace

from ssroc.cli.files import add_file_arguments, tell_accounts
from ssroc.cli.settings import (
    add_design_flags,
    add_metric_flag,
    add_settings_flags,
    metric_from,
    settings_from,
)
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.cli.validating import load_validation
from ssroc.present.blocks import Paragraph
from ssroc.present.planning import plan_sentence, plan_table
from ssroc.present.records import plan_record, to_json
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import require_plannable
from ssroc.stats.planning.widths import plan_from_assumptions, plan_from_labels, require_room
from ssroc.stats.settings import require_fraction
from ssroc.stats.simulation.populations import PAPER_UNLABELED


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--width", type=float, required=True, help="upper end less lower, as a fraction: 0.2 is 20 points"
    )
    add_metric_flag(parser)
    assumed = parser.add_argument_group("before there are any labels")
    assumed.add_argument("--prevalence", type=float, help="assumed, as a fraction")
    assumed.add_argument("--auc", type=float, help="assumed")
    assumed.add_argument(
        "--cohort-size", type=int, default=PAPER_UNLABELED, metavar="N", help="default: %(default)s"
    )
    add_file_arguments(parser, required=False)
    add_settings_flags(parser)
    add_design_flags(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    settings, assumed = settings_from(options), [options.prevalence, options.auc]
    metric = metric_from(options)
    require_fraction("interval width", options.width, 0.2)
    if options.labeled and assumed == [None, None]:
        validation = load_validation(options)
        sample, cohort = validation.sorted
        require_room(len(sample), cohort.size)
        require_plannable(metric, settings.target, cohort)
        result = validation.analyze(settings)
        plan = plan_from_labels(result.analysis, metric)
        tell_accounts(validation.dataset)
        tell_notices(result.warnings)
    elif not options.labeled and None not in assumed:
        plan = plan_from_assumptions(options.prevalence, options.auc, settings, metric, options.cohort_size)
    else:
        raise InputError("Give either the labels so far as a file, or both --prevalence and --auc.")
    if options.json:
        print(to_json({"settings": settings.as_options()} | plan_record(plan, options.width)))
    else:
        print_blocks([Paragraph(plan_sentence(plan, options.width)), plan_table(plan, options.width)])
