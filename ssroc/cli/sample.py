"""Draw a worklist of charts to review: at random from a cohort file alone, targeted once there are labels."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ssroc.cli.files import require_safe_output, tell_accounts, write_output
from ssroc.cli.settings import add_metric_flag, metric_from, settings_from
from ssroc.cli.terminal import tell
from ssroc.cli.validating import add_validation_arguments, load_validation
from ssroc.io.dataset.unreviewed import has_labels, patient_ids
from ssroc.io.formats.any_format import read_table
from ssroc.present.planning import WORKLIST_INSTRUCTIONS
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import require_available, require_request
from ssroc.workflow.worklists import next_worklist, random_worklist, redraw_caution


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--charts", type=int, required=True, metavar="N", help="how many to draw")
    parser.add_argument("--output", metavar="FILE", required=True, help="the worklist to write, as CSV")
    parser.add_argument("--random", action="store_true", help="draw at random even if there are labels")
    add_metric_flag(parser)
    add_validation_arguments(parser)


def run(options: Namespace) -> None:
    settings = settings_from(options)
    require_request(options.charts, settings.seed)
    require_safe_output(options.output)
    if Path(options.output).exists():
        raise InputError(
            f"{options.output} already exists, and may hold someone's review. Choose another name."
        )
    first = read_table(options.labeled, sheet=options.sheet, encoding=options.encoding)
    if options.unlabeled or has_labels(first, options.label):
        validation = load_validation(options)
        require_available(options.charts, len(validation.dataset.unlabeled_scores))
        metric = None if options.random else metric_from(options)
        content = next_worklist(
            validation.dataset, validation.analyze(settings).analysis, options.charts, metric
        )
        tell_accounts(validation.dataset)
        if caution := redraw_caution(validation.dataset):
            tell(f"Warning: {caution}")
    elif options.worklist or settings.strata:
        raise InputError(
            "With no labeled file the draw is at random. Give a filled-in first worklist as LABELED, and "
            "the cohort after it."
        )
    else:
        ids = patient_ids(first, options.id, options.repeated_ids, options.score)
        content = random_worklist(ids, options.charts, settings.seed)
        tell(
            f"No labels were found, so the charts were drawn at random from all {len(ids):,} patients. If "
            "some were reviewed, name their column with --label."
        )
    write_output(options.output, content)
    tell(WORKLIST_INSTRUCTIONS)
