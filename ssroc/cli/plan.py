"""ssroc plan"""

from argparse import SUPPRESS, ArgumentParser, Namespace

from ssroc.cli.flags import add_metric_flag, add_study_arguments, given
from ssroc.cli.output import tell_accounts
from ssroc.cli.study import validation_from
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.options import flag
from ssroc.present.blocks import Paragraph
from ssroc.present.records import plan_record, to_json
from ssroc.present.review.planning import plan_sentence, plan_table
from ssroc.stats.errors import InputError
from ssroc.workflow.planning import plan

_READER = ("surrogate_sensitivity", "surrogate_specificity")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--width", type=float, default=SUPPRESS, help="upper end less lower, as a fraction (default: 0.2)"
    )
    add_metric_flag(parser)
    assumed = parser.add_argument_group("before there are any labels")
    assumed.add_argument("--prevalence", type=float, default=SUPPRESS, help="assumed, as a fraction")
    assumed.add_argument("--auc", type=float, default=SUPPRESS, help="assumed")
    reader = parser.add_argument_group("for a surrogate that you do not have yet")
    for rate in _READER:
        reader.add_argument(
            flag(rate), type=float, default=SUPPRESS, metavar="RATE", help="assumed, as a fraction"
        )
    add_study_arguments(parser, required=False)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    size = getattr(options, "cohort_size", None)
    if not given(options, ("cohort_flagged", "flagged_list")):  # alone, it is just the size to plan for
        vars(options).pop("cohort_size", None)
    validation = validation_from(options, options.labeled)
    study, assumed = validation.study, given(options, ("prevalence", "auc"))
    if (study.inputs.labeled and assumed) or not (options.labeled or len(assumed) == 2):
        raise InputError("Give either the labels so far as a file, or both --prevalence and --auc.")
    if study.inputs.choices.surrogate and given(options, _READER):
        raise InputError("Give either --surrogate, whose accuracy the labels show, or an assumed accuracy.")
    found, width = plan(validation, size), study.goal.width
    if study.inputs.labeled:
        tell_accounts(validation.data.dataset)
        tell_notices(validation.result.warnings)
    if options.json:
        print(to_json({"settings": study.main_settings.as_options()} | plan_record(found, width)))
    else:
        print_blocks([Paragraph(plan_sentence(found, width)), plan_table(found, study.goal)])
