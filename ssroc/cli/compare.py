"""ssroc compare"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from dataclasses import replace

from ssroc.cli.flags import add_primary_flag, add_study_arguments, given
from ssroc.cli.output import add_output_flags, check_outputs, deliver, deliver_comparison
from ssroc.cli.study import validation_from
from ssroc.present import rules
from ssroc.present.records import comparison_record
from ssroc.stats.comparing.rules import SORTS
from ssroc.stats.errors import InputError
from ssroc.workflow.study import Scores

_TWO = "Name at least two columns to compare, as in --score new --score old."


def add_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser, several_scores=True)
    parser.add_argument(
        "--reference", metavar="COL", help="the score to subtract from the others (default: the last)"
    )
    parser.add_argument(
        "--sort", choices=SORTS, default=SUPPRESS, help="the order of the rules (default: f1)"
    )
    hint = "of many rules, give twice the two whose difference is to be told"
    parser.add_argument("--pair", metavar="COL", action="append", default=SUPPRESS, help=hint)
    add_primary_flag(parser)
    add_output_flags(parser)


def run(options: Namespace) -> None:
    check_outputs(options)
    if named := getattr(options, "scores", []):
        if len(named) < 2:
            raise InputError(_TWO)
        options.score = named[0]
    validation = validation_from(options, options.labeled)
    study, first, spelt = validation.study, validation.score_name, validation.data.dataset.as_written
    scores = study.scores
    if named:
        others = tuple(map(spelt, named[1:]))
        scores = Scores(
            others, own={name: own for name, own in scores.own.items() if name in (first, *others)}
        )
    if not scores.others:
        raise InputError(_TWO)
    scores = replace(scores, reference=spelt(options.reference)) if options.reference else scores
    scores = replace(scores, **given(options, ["primary", "sort", "pair"]))
    scores = replace(scores, pair=tuple(map(spelt, scores.pair)))
    if scores.pair and not len(set(scores.pair)) == len(scores.pair) == 2:
        raise InputError("Give --pair twice, with two different columns.")
    for name, option, value in getattr(options, "own", ()):
        scores = scores.with_own(spelt(name), **{option: value})
    validation = validation.of(replace(study, scores=scores))
    comparison = validation.scores
    if (own := comparison.results[first]) and own.settings[
        "direction"
    ] != validation.study.main_settings.direction:
        # A rule that was read as it stands is read so in the rest of the report, too.
        validation = validation.of(replace(study, scores=scores.with_own(first, direction="higher")))
    if comparison.rules is None:
        deliver_comparison(options, validation, comparison)
        return
    record = (
        comparison_record(comparison) | rules.rules_record(comparison, scores.sort) if options.json else {}
    )
    answer = rules.answer_blocks(validation)
    deliver(
        options, validation, comparison.warnings, record, answer, lambda: rules.further_blocks(validation)
    )
