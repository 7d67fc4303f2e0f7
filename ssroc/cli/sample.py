"""ssroc sample"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ssroc.cli.flags import (
    add_effect_flags,
    add_goal_flags,
    add_metric_flag,
    add_study_arguments,
    add_team_flags,
)
from ssroc.cli.messages import tell
from ssroc.cli.output import (
    add_save_flag,
    check_study_path,
    require_safe_output,
    save_study,
    tell_accounts,
    write_output,
)
from ssroc.cli.study import effect_columns_from, validation_from, with_cohort, with_team
from ssroc.cli.terminal import print_blocks
from ssroc.options import flag
from ssroc.present.blocks import Paragraph
from ssroc.present.plan.sizes import cohort_caution, size_sentence
from ssroc.present.results.rule import widths_sentence
from ssroc.present.review.adaptive import goal_sentence, goal_table, outlook
from ssroc.present.review.reviewers import worklist_instructions
from ssroc.stats.errors import InputError
from ssroc.stats.planning.forecast import Sides
from ssroc.workflow.adaptive import review_of
from ssroc.workflow.protocol import is_waiting, with_planned_charts
from ssroc.workflow.rounds import (
    Format,
    as_round,
    draw_each,
    draw_round,
    draw_sides,
    handouts,
    readers_of,
    third_reader_round,
    widths_after,
    widths_in_each,
    with_next_wave,
    with_round,
    worklist_cautions,
)
from ssroc.workflow.sampling_frame import likely_prevalence
from ssroc.workflow.study import Round, StudyGoal
from ssroc.workflow.validation import Validation

_WAYS = (
    "Give one of: a goal, with --within or --at-least; --charts, with or without --each; --flagged and "
    "--unflagged; --unresolved."
)


def add_arguments(parser: ArgumentParser) -> None:
    goal = parser.add_argument_group("to a goal, a wave at a time (a study or a returned list remembers it)")
    add_goal_flags(goal)
    goal.add_argument("--most", type=int, metavar="N", help="the most charts to read (with a bar, 500)")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--charts", type=int, metavar="N", help="how many to draw now")
    which.add_argument(
        "--unresolved",
        action="store_true",
        help="list the disagreements and unsure charts for a third reader",
    )
    sides = parser.add_argument_group("so many of each")
    sides.add_argument("--flagged", type=int, metavar="N", help="how many flagged patients to draw")
    sides.add_argument("--unflagged", type=int, metavar="N", help="and how many of the others")
    sides.add_argument("--each", metavar="COL", help="draw --charts, or meet the goal, for each value")
    assumed = {"assumed_ppv": "PPV", "assumed_missed": "share of true cases that are not flagged"}
    for name, words in assumed.items():
        hint = f"the {words}, for the widths to expect (default: {getattr(StudyGoal, name)})"
        sides.add_argument(flag(name), type=float, default=SUPPRESS, metavar="RATE", help=hint)
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the worklist to write, as .xlsx or CSV"
    )
    parser.add_argument("--random", action="store_true", help="draw at random even if there are labels")
    add_team_flags(parser)
    hint = "a column of the cohort that the lists carry, such as an index date (repeatable)"
    parser.add_argument("--show-readers", action="append", default=SUPPRESS, metavar="COL", help=hint)
    parser.add_argument(
        "--redcap", action="store_true", help="write a REDCap record import and its data dictionary"
    )
    add_metric_flag(parser)
    hint = "the share of cases, for the first forecast (default: the share flagged, or else 0.2)"
    add_effect_flags(parser).add_argument("--prevalence", type=float, metavar="RATE", help=hint)
    add_save_flag(parser)
    add_study_arguments(parser)


def run(options: Namespace) -> None:
    output = Path(options.output)
    _require_one_way(options)
    format: Format = "redcap" if options.redcap else "xlsx" if output.suffix.lower() == ".xlsx" else "csv"
    if options.redcap and output.suffix.lower() != ".csv":
        raise InputError("REDCap imports CSV files. Give an output that ends in .csv.")
    _require_new(output)
    check_study_path(options)
    validation = validation_from(options, options.labeled)
    validation = validation if options.unresolved else with_cohort(validation)
    validation = with_team(validation, options, is_planned=validation.study.protocol is not None)
    options.split, options.twice = validation.study.team.size, validation.study.team.overlap
    if options.unresolved:
        if (drawn := third_reader_round(validation)) is None:
            raise InputError("No chart with a patient id needs a third reader.")
    elif is_waiting(validation.study) and not _has_a_way(options):
        drawn = (validation := _as_planned(validation, options)).study.rounds[-1]
    else:
        if not _is_adaptive(validation, options):
            validation = with_round(validation, _draw(validation, options))
        elif _has_ended(validation := _with_goal(validation, options)):
            save_study(options, review_of(validation).recorded_in(validation))
            return
        else:
            validation = with_next_wave(validation, options.charts, options.split, options.twice)
        _tell_about_the_files(validation)
        drawn = validation.study.rounds[-1]
    parts = handouts(drawn, format, validation)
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
    instructions = worklist_instructions(format, [readers_of(drawn, validation)])
    tell(f"{instructions} If you stop early, those read from the top without skipping can still be used.")


def _has_a_way(options: Namespace) -> bool:
    """Whether the flags say how to draw, which then overrules a plan."""
    is_counted = options.charts is not None or options.each or options.most is not None
    return bool(options.within or options.at_least or is_counted or _is_without_goal(options))


def _as_planned(validation: Validation, options: Namespace) -> Validation:
    study = validation.study
    assert study.protocol is not None
    if not study.inputs.files:
        raise InputError("The study holds a plan and no cohort. Give the cohort's file after it.")
    if (cutoff := study.protocol.draft.cutoff) is not None and getattr(
        options, "threshold", cutoff
    ) != cutoff:
        raise InputError(
            f"The plan's cut-off is {cutoff:.10g}. Leave out --threshold, or change the plan first."
        )
    protocol, study = study.protocol, study.with_effect(effect_columns_from(options, study.effect))
    validation = validation.of(replace(study, team=replace(study.team, by_list=True)))
    print_blocks(map(Paragraph, filter(None, [size_sentence(protocol), cohort_caution(validation)])))
    return with_planned_charts(validation)


def _has_goal(options: Namespace) -> bool:
    is_for_effect = "exposure" in options or "outcome" in options
    return bool(options.within or options.at_least or options.most is not None or is_for_effect)


def _is_by_flag(options: Namespace) -> bool:
    return (options.flagged, options.unflagged) != (None, None)


def _is_without_goal(options: Namespace) -> bool:
    return bool(_is_by_flag(options) or options.unresolved or options.random or "metric" in options)


def _require_one_way(options: Namespace) -> None:
    is_counted = options.charts is not None or options.each or options.unresolved
    if (_is_by_flag(options) and is_counted) or (_has_goal(options) and _is_without_goal(options)):
        raise InputError(_WAYS)


def _is_adaptive(validation: Validation, options: Namespace) -> bool:
    """A study's goal stands unless another way to draw is asked for."""
    is_other = _is_without_goal(options) or (options.each and options.charts)
    return _has_goal(options) or (validation.study.goal.is_set and not is_other)


def _require_new(path: Path) -> None:
    require_safe_output(str(path))
    if path.exists():
        raise InputError(f"{path} already exists, and may hold someone's review. Choose another name.")


def _with_goal(validation: Validation, options: Namespace) -> Validation:
    """Goals that are given replace the study's."""
    goal = validation.study.goal
    if options.within or options.at_least:
        goal = replace(goal, within=dict(options.within), at_least=dict(options.at_least))
    goal = replace(goal, most=goal.most if options.most is None else options.most)
    goal = replace(goal, each=goal.each if options.each is None else options.each or None)
    goal = replace(goal, effect=effect_columns_from(options, goal.effect or validation.study.effect))
    if ("exposure" in options or "outcome" in options) and not goal.is_for_effect:
        raise InputError("Say how closely to know the effect, such as --within risk_ratio=1.3.")
    if goal.is_for_effect and not ("prevalence" in options or validation.study.goal.is_for_effect):
        goal = replace(goal, prevalence=likely_prevalence(validation))
    if not goal.is_set:
        raise InputError("Give the review a goal, such as --within tpr=0.1 or --at-least ppv=0.8.")
    if getattr(options, "recalibration", "spline") != "spline" or getattr(options, "bandwidth", None):
        raise InputError(
            "A review to a goal is analysed with the spline. Leave out the kernel and its bandwidth."
        )
    return validation.of(validation.study.with_goal(goal))


def _has_ended(validation: Validation) -> bool:
    review = review_of(validation)
    goal = Paragraph(goal_sentence(validation.study, review.is_rule))
    print_blocks(filter(None, [goal, goal_table(review), Paragraph(outlook(review))]))
    if review.state.ending:
        tell("No more charts were drawn. For the results, use ssroc analyze.")
    return review.state.ending is not None


def _draw(validation: Validation, options: Namespace) -> Round:
    team = {"reviewers": options.split, "overlap": options.twice}
    if _is_by_flag(options):
        charts = Sides(options.unflagged or 0, options.flagged or 0)
        drawn = as_round(validation, draw_sides(validation, charts), **team)
        tell(widths_sentence(widths_after(validation, charts), validation.study))
    elif options.charts is None:
        raise InputError(_WAYS)
    elif options.each:
        drawn = as_round(validation, draw_each(validation, options.charts, options.each), **team)
        if widths := widths_in_each(validation, options.charts):
            tell(widths_sentence(widths, validation.study, "In each group"))
    else:
        drawn = draw_round(validation, options.charts, targeted=not options.random, **team)
        if not validation.study.inputs.labeled:
            tell(
                f"No labels were found, so the charts were drawn at random from all "
                f"{len(validation.data.cohort_ids):,} patients. If some were reviewed, name their column "
                "with --label."
            )
    return drawn


def _tell_about_the_files(validation: Validation) -> None:
    if validation.study.inputs.labeled:
        with suppress(InputError):  # an adaptive review's first charts may be too few to analyse
            tell_accounts(validation.data.dataset)
            for caution in worklist_cautions(validation):
                tell(f"Warning: {caution}")
