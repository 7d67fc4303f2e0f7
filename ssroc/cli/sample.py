"""ssroc sample"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from dataclasses import replace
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
from ssroc.options import flag
from ssroc.present.review import worklist_instructions
from ssroc.present.rule import widths_sentence
from ssroc.stats.errors import InputError
from ssroc.stats.planning.quotas import Sides
from ssroc.workflow.data import Data
from ssroc.workflow.placing import may_be_cohort, swapped
from ssroc.workflow.quotas import draw_each, draw_sides, widths_after, widths_in_each
from ssroc.workflow.rounds import (
    USUAL_OVERLAP,
    Format,
    as_round,
    draw_round,
    handouts,
    third_reader_round,
    worklist_cautions,
)
from ssroc.workflow.study import Goal, Round
from ssroc.workflow.validation import Validation


def add_arguments(parser: ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--charts", type=int, metavar="N", help="how many to draw")
    which.add_argument(
        "--unresolved",
        action="store_true",
        help="list the disagreements and unsure charts for a third reader",
    )
    sides = parser.add_argument_group("so many of each")
    sides.add_argument("--flagged", type=int, metavar="N", help="how many flagged patients to draw")
    sides.add_argument("--unflagged", type=int, metavar="N", help="and how many of the others")
    sides.add_argument("--each", metavar="COL", help="draw --charts for each value of this column")
    assumed = {"assumed_ppv": "PPV", "assumed_missed": "share of true cases that are not flagged"}
    for name, words in assumed.items():
        hint = f"the {words}, for the widths to expect (default: {getattr(Goal, name)})"
        sides.add_argument(flag(name), type=float, default=SUPPRESS, metavar="RATE", help=hint)
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the worklist to write, as .xlsx or CSV"
    )
    parser.add_argument("--random", action="store_true", help="draw at random even if there are labels")
    parser.add_argument(
        "--split", type=int, default=1, metavar="N", help="write a list for each of N reviewers"
    )
    parser.add_argument(
        "--twice",
        type=float,
        default=USUAL_OVERLAP,
        metavar="SHARE",
        help="with --split, the share that two of them read (default: %(default)s)",
    )
    parser.add_argument(
        "--redcap", action="store_true", help="write a REDCap record import and its data dictionary"
    )
    add_metric_flag(parser)
    add_save_flag(parser)
    add_study_arguments(parser)


def run(options: Namespace) -> None:
    output, is_by_flag = Path(options.output), (options.flagged, options.unflagged) != (None, None)
    if is_by_flag == (options.charts is not None or options.unresolved) or (
        options.each and not options.charts
    ):
        raise InputError(
            "Give one of: --charts, with or without --each; --flagged and --unflagged; --unresolved."
        )
    format: Format = "redcap" if options.redcap else "xlsx" if output.suffix.lower() == ".xlsx" else "csv"
    if options.redcap and output.suffix.lower() != ".csv":
        raise InputError("REDCap imports CSV files. Give an output that ends in .csv.")
    _require_new(output)
    check_study_path(options)
    validation = validation_from(options, options.labeled)
    if not options.unresolved:
        validation, drawn = _draw(validation, options)
    elif found := third_reader_round(validation):
        drawn = found
    else:
        raise InputError("No chart with a patient id needs a third reader.")
    parts = handouts(drawn, format)
    files = {
        output.with_stem(f"{output.stem}-{name.lower().replace(' ', '-')}")
        if name and len(parts) > 1
        else output: content
        for name, content in parts.items()
    }
    for path in files:
        _require_new(path)
    for path, content in files.items():
        write_output(str(path), content)
    save_study(options, validation)
    instructions = worklist_instructions(format, [len(drawn.lists)])
    tell(f"{instructions} If you stop early, those read from the top without skipping can still be used.")


def _require_new(path: Path) -> None:
    require_safe_output(str(path))
    if path.exists():
        raise InputError(f"{path} already exists, and may hold someone's review. Choose another name.")


def _draw(validation: Validation, options: Namespace) -> tuple[Validation, Round]:
    """The study remembers the round."""
    data = validation.data
    if may_be_cohort(data):
        if data.inputs.worklists or validation.study.settings.strata:
            raise InputError(
                "With no labeled file the draw is at random. Give a filled-in first worklist as LABELED, and "
                "the cohort after it."
            )
        validation = validation.with_data(data := Data(swapped(data.inputs), data))
    team = {"reviewers": options.split, "overlap": options.twice}
    if options.each:
        drawn = as_round(validation, draw_each(validation, options.charts, options.each), **team)
        if widths := widths_in_each(validation, options.charts):
            tell(widths_sentence(widths, validation.study, "In each group"))
    elif options.charts is None:
        charts = Sides(options.unflagged or 0, options.flagged or 0)
        drawn = as_round(validation, draw_sides(validation, charts), **team)
        tell(widths_sentence(widths_after(validation, charts), validation.study))
    else:
        drawn = draw_round(validation, options.charts, targeted=not options.random, **team)
    if data.inputs.labeled:
        tell_accounts(data.dataset)
        for caution in worklist_cautions(validation):
            tell(f"Warning: {caution}")
    elif options.charts and not options.each:
        tell(
            f"No labels were found, so the charts were drawn at random from all {len(data.cohort_ids):,} "
            "patients. If some were reviewed, name their column with --label."
        )
    return validation.of(replace(validation.study, rounds=(*validation.study.rounds, drawn))), drawn
