"""ssroc effect"""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace

from ssroc.cli.flags import add_effect_flags, add_study_arguments
from ssroc.cli.messages import tell
from ssroc.cli.output import add_output_flags, check_outputs, deliver, require_safe_output, write_output
from ssroc.cli.study import effect_columns_from, validation_from
from ssroc.io.formats.export import to_csv
from ssroc.present.blocks import Paragraph
from ssroc.present.effect.answer import answer_blocks, effect_record
from ssroc.present.effect.report import effect_methods
from ssroc.present.small_counts import ALL_SHOWN
from ssroc.stats.errors import InputError
from ssroc.workflow.patient_lists import pseudo_outcomes
from ssroc.workflow.study import GroupTotals


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    group = add_effect_flags(parser)
    group.add_argument(
        "--totals",
        metavar="GROUP=N,FLAGGED",
        type=_totals,
        action="append",
        default=SUPPRESS,
        help="for a rule with no cohort: a group's patients, and how many are flagged (give both)",
    )
    hint = "write each patient's probability, sampling weight and pseudo-outcome as CSV; it is patient data"
    group.add_argument("--export", metavar="FILE", default=None, help=hint)
    add_output_flags(parser)


def _totals(text: str) -> GroupTotals | None:
    """An empty one takes back a saved study's."""
    group, _, numbers = text.rpartition("=")
    try:
        return GroupTotals(group, *map(int, numbers.split(","))) if text else None
    except (TypeError, ValueError):
        raise ArgumentTypeError(
            "give a group, its patients and those flagged, such as male=5200,610"
        ) from None


def run(options: Namespace) -> None:
    check_outputs(options)
    if options.export:
        require_safe_output(options.export, options.labeled, options.unlabeled, *options.worklist)
    validation = validation_from(options, options.labeled)
    if not (columns := effect_columns_from(options, validation.study.effect)).named:
        raise InputError(
            "Name a two-valued column: with --exposure if the phenotype is the outcome, or with --outcome if "
            "it is the exposure."
        )
    validation = validation.with_effect(columns)
    if "totals" in options:
        totals = tuple(filter(None, options.totals))
        is_told = "cohort_size" in options or "cohort_flagged" in options  # then the two must agree
        validation = (
            validation.of(replace(validation.study, group_totals=totals))
            if is_told
            else validation.with_group_totals(totals)
        )
    study = validation.study
    effect = validation.effect
    if options.export:
        write_output(options.export, to_csv(pseudo_outcomes(validation)))
        tell(f"{options.export} holds patient data. Keep it as safely as the original files.")
    deliver(
        options,
        validation,
        effect.warnings,
        effect_record(effect, study),
        answer_blocks(effect, study),
        lambda: [Paragraph(effect_methods(validation, ALL_SHOWN), lead="Methods.")],
    )
