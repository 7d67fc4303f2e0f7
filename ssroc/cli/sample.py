"""ssroc sample"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssroc.cli.flags import add_metric_flag, add_study_arguments
from ssroc.cli.messages import tell
from ssroc.cli.output import (
    add_save_flag,
    check_study_path,
    require_safe_output,
    save_study,
    tell_accounts,
    write_output,
)
from ssroc.cli.study import validation_from
from ssroc.present.planning import WORKLIST_INSTRUCTIONS
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.editing import looks_swapped, swapped
from ssroc.workflow.planning import worklist, worklist_cautions


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--charts", type=int, required=True, metavar="N", help="how many to draw")
    parser.add_argument("--output", metavar="FILE", required=True, help="the worklist to write, as CSV")
    parser.add_argument("--random", action="store_true", help="draw at random even if there are labels")
    add_metric_flag(parser)
    add_save_flag(parser)
    add_study_arguments(parser)


def run(options: Namespace) -> None:
    require_safe_output(options.output)
    check_study_path(options)
    if Path(options.output).exists():
        raise InputError(
            f"{options.output} already exists, and may hold someone's review. Choose another name."
        )
    validation = validation_from(options, options.labeled)
    data = validation.data
    if data.inputs.cohort is None and not data.is_ready and looks_swapped(data):
        if data.inputs.worklists or validation.study.settings.strata:
            raise InputError(
                "With no labeled file the draw is at random. Give a filled-in first worklist as LABELED, and "
                "the cohort after it."
            )
        validation = validation.with_data(data := Data(swapped(data.inputs), data))
    content = worklist(validation, options.charts, targeted=not options.random)
    if data.inputs.labeled:
        tell_accounts(data.dataset)
        for caution in worklist_cautions(validation):
            tell(f"Warning: {caution}")
    else:
        tell(
            f"No labels were found, so the charts were drawn at random from all {len(data.cohort_ids):,} "
            "patients. If some were reviewed, name their column with --label."
        )
    write_output(options.output, content)
    save_study(options, validation)
    tell(WORKLIST_INSTRUCTIONS)
