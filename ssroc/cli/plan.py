"""ssroc plan"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ssroc.cli.flags import add_goal_flags, add_metric_flag, add_study_arguments, add_team_flags, given
from ssroc.cli.messages import tell
from ssroc.cli.output import (
    add_details_flags,
    add_save_flag,
    check_reports,
    check_study_path,
    save_study,
    tell_accounts,
    write_reports,
)
from ssroc.cli.study import validation_from, with_cohort, with_team
from ssroc.cli.terminal import print_blocks, tell_notices
from ssroc.options import flag
from ssroc.present.blocks import Block, Paragraph
from ssroc.present.plan import sizes
from ssroc.present.records import plan_record, to_json
from ssroc.present.review.planning import plan_sentence, plan_table
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.planning.sizes import Assumptions, Question
from ssroc.stats.settings import require_fraction
from ssroc.workflow.planning import goal_metric, plan, state_to_plan_from
from ssroc.workflow.protocol import as_protocol, assumptions_of, sized, with_protocol
from ssroc.workflow.study import Draft, Protocol
from ssroc.workflow.validation import Validation

_READER = ("surrogate_sensitivity", "surrogate_specificity")
_RATES = {
    "assumed_ppv": "the PPV that you expect",
    "assumed_sensitivity": "the sensitivity that you expect, if missed cases matter",
    "share_flagged": "the share of patients who are flagged; or give the cohort's file",
    "unobtainable": "the share of charts that will be unobtainable (default: 0)",
    "power": "for --at-least (default: 0.8)",
    "share_exposed": "for --within risk_ratio=1.3 (default: 0.5)",
}
_USUAL_REACH = 0.1


def add_arguments(parser: ArgumentParser) -> None:
    parser.description = (
        "Find how many charts a study needs, and write its protocol. Give each rate as a fraction, such as "
        "0.8. For a performance goal, give --at-least ppv=0.7. To keep the plan for the review, give "
        "--save-study FILE."
    )
    own = parser.add_argument_group("a protocol", argument_default=SUPPRESS)
    for name, hint in _RATES.items():
        own.add_argument(flag(name), type=float, metavar="RATE", help=hint)
    add_goal_flags(own)
    own.add_argument("--adaptive", action="store_true", help="draw the charts in waves, and stop at the goal")
    own.add_argument(
        "--has-score", action="store_true", help="the algorithm gives a score, and not just yes or no"
    )
    for rate in _READER:
        own.add_argument(
            flag(rate), type=float, metavar="RATE", help="of a machine label that you do not have yet"
        )
    hint = "write the protocol as .pdf, .docx or .html (repeatable)"
    own.add_argument("--protocol", metavar="FILE", action="append", default=[], help=hint)
    add_team_flags(own)
    add_details_flags(own)
    other = parser.add_argument_group(
        "from an AUC or from labels, in place of --assumed-ppv", argument_default=SUPPRESS
    )
    other.add_argument("--prevalence", type=float, help="assumed, as a fraction")
    other.add_argument("--auc", type=float, help="assumed")
    other.add_argument("--width", type=float, help="upper end less lower: 0.2 is the same as within 0.1")
    add_metric_flag(other)
    add_study_arguments(parser, required=False)
    add_save_flag(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(options: Namespace) -> None:
    check_reports(options.protocol, options.labeled, options.unlabeled, *options.worklist)
    check_study_path(options)
    totals = given(options, ("cohort_size", "cohort_flagged"))
    if not (options.labeled and given(options, ("cohort_flagged", "flagged_list"))):
        # They are then just the size to plan for.
        vars(options).pop("cohort_size", None)
        vars(options).pop("cohort_flagged", None)
    validation = validation_from(options, options.labeled)
    protocol: Protocol | None
    is_saved = validation.study.protocol is not None and "auc" not in options
    if is_saved or given(options, ("assumed_ppv", "assumed_sensitivity")):
        validation = with_team(with_cohort(validation), options)
        protocol = _protocol(validation, _draft(options, validation, _assumed(options, validation), totals))
        record: dict[str, Any] = {}
        blocks = _blocks(protocol)
    else:
        validation = with_team(validation, options)
        protocol, record, blocks = _from_a_model(options, validation, totals)
    if protocol and options.save_study:
        save_study(options, with_protocol(validation, protocol))
    if protocol and options.protocol:
        from ssroc.present.plan.protocol import build_protocol

        write_reports(options.protocol, build_protocol(validation.study, protocol))
    if options.json:
        record |= {"protocol": protocol and sizes.protocol_record(protocol)}
        print(to_json({"settings": validation.study.main_settings.as_options()} | record))
    else:
        print_blocks(blocks)


def _blocks(protocol: Protocol) -> list[Block]:
    answer = f"{sizes.size_sentence(protocol)} {sizes.chance_sentence(protocol)}"
    return [Paragraph(answer), sizes.designs_table(protocol), sizes.other_assumptions(protocol)]


def _protocol(validation: Validation, draft: Draft) -> Protocol:
    if validation.study.inputs.files and (problem := validation.data.problem):
        raise problem
    if not (found := sized(validation, draft)).is_feasible:
        raise InputError(sizes.out_of_reach(found))
    return as_protocol(validation.study, found)


def _assumed(options: Namespace, validation: Validation) -> Assumptions:
    """A saved plan's, or none, with the two rates that were given."""
    if "auc" in options:
        raise InputError(
            "The PPV, the sensitivity and the share flagged leave no room for an AUC. Use --has-score "
            "instead."
        )
    if (saved := validation.study.protocol) is None and "assumed_ppv" not in options:
        raise InputError("Give the PPV that you expect too, such as --assumed-ppv 0.8.")
    assumed = saved.draft.question.assumed if saved else Assumptions()
    assumed = replace(assumed, **given(options, ("ppv", "sensitivity"), "assumed_"))
    if "prevalence" in options and assumed.sensitivity and "share_flagged" not in options:
        require_fraction("assumed PPV", assumed.ppv, 0.8)
        assumed = replace(assumed, share_flagged=options.prevalence * assumed.sensitivity / assumed.ppv)
    return assumed


def _draft(options: Namespace, validation: Validation, assumed: Assumptions, totals: dict[str, Any]) -> Draft:
    saved, settings = validation.study.protocol, validation.study.main_settings
    size, flagged = totals.get("cohort_size", assumed.cohort_size), totals.get("cohort_flagged")
    assumed = replace(
        assumed, cohort_size=size, **({"share_flagged": flagged / size} if size and flagged else {})
    )
    if flagged and not size:  # which is all that limits a review of flagged charts
        assumed = replace(assumed, cohort_size=round(flagged / (assumed.share_flagged or 1)))
    reader = {
        f"reader_{name}": rate
        for name, rate in given(options, ("sensitivity", "specificity"), "surrogate_").items()
    }
    assumed = replace(
        assumed, **given(options, ("share_flagged", "unobtainable", "share_exposed", "has_score")), **reader
    )
    cutoff = (
        settings.target.value
        if settings.target.kind == "threshold"
        else saved.draft.cutoff
        if saved
        else None
    )
    assumed = replace(assumed, has_score=assumed.has_score or "threshold" in options)
    earlier = saved.draft if saved else Draft(Question(_usual_goal(assumed)))
    question = replace(
        earlier.question,
        goal=_goal(options, validation) or earlier.question.goal,
        assumed=assumed,
        **given(options, ("power", "confidence")),
    )
    question = replace(
        question, is_exact=options.interval == "exact" if "interval" in options else question.is_exact
    )
    if "assumed_sensitivity" in options and not question.needs_unflagged:
        tell(
            "Note: the goal is PPV alone, so no unflagged chart is planned. For sensitivity too, add "
            "--within tpr=0.1."
        )
    return Draft(question, "adaptive" in options or earlier.is_adaptive, cutoff)


def _usual_goal(assumed: Assumptions) -> Goal:
    return Goal(dict.fromkeys(("ppv",) if assumed.sensitivity is None else ("ppv", "tpr"), _USUAL_REACH))


def _goal(options: Namespace, validation: Validation) -> Goal | None:
    """None if the flags state none."""
    if options.within or options.at_least:
        if given(options, ("width", "metric")):
            raise InputError(
                "Give the goal one way: with --within or --at-least, or with --metric and --width."
            )
        return Goal(dict(options.within), dict(options.at_least))
    if not given(options, ("width", "metric")):
        return None
    require_fraction("interval width", validation.study.goal.width, 0.2)
    return Goal({validation.study.goal.metric or "ppv": validation.study.goal.width / 2})


def _from_a_model(
    options: Namespace, validation: Validation, totals: dict[str, Any]
) -> tuple[Protocol | None, dict[str, Any], list[Block]]:
    """From an AUC and a prevalence, or from the labels so far. Those imply what a protocol assumes."""
    study, said = validation.study, given(options, ("prevalence", "auc"))
    if (study.inputs.labeled and said) or not (options.labeled or len(said) == 2):
        raise InputError(
            "Say what you expect, such as --assumed-ppv 0.8. Or give either the labels so far as a file, or "
            "both --prevalence and --auc."
        )
    if study.inputs.choices.surrogate and given(options, _READER):
        raise InputError("Give either --surrogate, whose accuracy the labels show, or an assumed accuracy.")
    is_stated = bool(options.within or options.at_least)
    goal = _goal(options, validation) if is_stated else Goal({goal_metric(study): study.goal.width / 2})
    assert goal is not None
    if len(options.within) == 1 and not goal.is_for_effect:
        ((metric, half),) = options.within
        validation = validation.of(
            study := replace(study, goal=replace(study.goal, metric=metric, width=2 * half))
        )
    found, protocol = plan(validation, totals.get("cohort_size")), None
    if study.inputs.labeled:
        tell_accounts(validation.data.dataset)
        tell_notices(validation.result.warnings)
    is_wanted = is_stated or bool(options.protocol or options.save_study)
    with suppress(*(() if is_wanted else (InputError,))):  # such as a goal for the AUC, which no protocol has
        draft = _draft(options, validation, assumptions_of(state_to_plan_from(validation)), totals)
        protocol = _protocol(validation, replace(draft, question=replace(draft.question, goal=goal)))
    table: list[Block] = [Paragraph(plan_sentence(found, study.goal.width)), plan_table(found, study.goal)]
    return (
        protocol,
        plan_record(found, study.goal.width),
        _blocks(protocol) if protocol and is_wanted else table,
    )
