"""The flags that describe a study. One that is not given is absent, so that a saved study's value stands."""

from argparse import (
    SUPPRESS,
    Action,
    ArgumentError,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Iterable
from functools import partial
from typing import Any, Literal, get_args, get_origin, get_type_hints

from ssroc.io.dataset.choices import CHOICES, TOTALS, Choices
from ssroc.options import flag, options_of
from ssroc.stats.settings import Settings
from ssroc.workflow.study import Reporting, Team

DESIGN = ("strata", "restrict")
_PICKING = ("picked_at_random", "picked_by", *TOTALS, "flagged_only")
_READING = tuple(name for name in CHOICES if name not in _PICKING)


def add_study_arguments(
    parser: ArgumentParser, *, required: bool = True, several_scores: bool = False
) -> None:
    hint = "scores and labels, where a blank label means not reviewed; or a saved .ssroc study"
    parser.add_argument("labeled", metavar="LABELED", nargs=None if required else "?", help=hint)
    parser.add_argument("unlabeled", metavar="UNLABELED", nargs="?", help="the scores of the cohort")
    parser.add_argument(
        "--worklist", metavar="FILE", action="append", default=[], help="a filled-in worklist (repeatable)"
    )
    parser.add_argument(
        "--overlap",
        choices=("add", "replace"),
        default="add",
        help="what a worklist does to an earlier one that labels the same patients (default: %(default)s)",
    )
    hint = "the worklists were drawn for this study, from a copy of it that was not saved"
    parser.add_argument("--drawn-elsewhere", action="store_true", help=hint)
    add_reading_flags(parser, several_scores=several_scores)
    add_settings_flags(parser, several_scores=several_scores)
    add_design_flags(parser)


def add_design_flags(parser: ArgumentParser) -> None:
    design = parser.add_argument_group("how charts were chosen")
    _add(design, Choices, _PICKING)
    _add(design, Settings, DESIGN)


def add_reading_flags(
    parser: ArgumentParser, names: Iterable[str] = _READING, *, several_scores: bool = False
) -> None:
    scores = {"dest": "scores", "action": "append", "help": "a score (give two or more)"}
    _add(
        parser.add_argument_group("reading the files"),
        Choices,
        names,
        {"score": scores} if several_scores else {},
    )


def add_settings_flags(parser: ArgumentParser, *, several_scores: bool = False) -> None:
    point = parser.add_argument_group(
        "operating point (give at most one; the default is --fpr 0.1)", argument_default=SUPPRESS
    )
    point.add_argument("--fpr", type=float, help="a false positive rate, as a fraction")
    point.add_argument("--tpr", type=float, help="a sensitivity")
    point.add_argument("--ppv", type=float, help="a positive predictive value")
    point.add_argument("--youden", action="store_true", help="the largest sensitivity plus specificity")
    special: dict[str, dict[str, Any]] = {"bandwidth": {"type": _bandwidth}}
    if several_scores:
        each = "; COL=VALUE sets it for one score (repeatable)"
        point.add_argument("--threshold", action=_ByScore, metavar="SCORE", help=f"a cut-off score{each}")
        sides = f"{options_of(Settings)['direction'].help}{each}"
        special["direction"] = {
            "action": _ByScore,
            "choices": None,
            "metavar": "{higher,lower}",
            "help": sides,
        }
    else:
        point.add_argument("--threshold", type=float, metavar="SCORE", help="a cut-off score")
    method = parser.add_argument_group("method")
    _add(method, Settings, [name for name in options_of(Settings) if name not in DESIGN], special)
    method.add_argument("--rng", "--seed", type=int, default=SUPPRESS, metavar="SEED", help="default: 0")


def add_reporting_flags(group: Any) -> None:
    _add(group, Reporting, options_of(Reporting))


def add_goal_flags(group: Any) -> None:
    rate: dict[str, Any] = {
        "type": _metric_and_rate,
        "action": "append",
        "default": [],
        "metavar": "METRIC=RATE",
    }
    hint = "the precision, plus or minus: ppv=0.1 is 10 points; a ratio's is a factor (repeatable)"
    group.add_argument("--within", **rate, help=hint)
    group.add_argument("--at-least", **rate, help="a performance goal, such as ppv=0.7 (repeatable)")


def _metric_and_rate(text: str) -> tuple[str, float]:
    name, _, rate = text.lower().partition("=")
    try:
        return {"sensitivity": "tpr"}.get(name.strip(), name.strip().replace("-", "_")), float(rate)
    except ValueError:
        raise ArgumentTypeError("give a metric and a fraction, such as ppv=0.1") from None


def add_team_flags(group: Any) -> None:
    add = partial(group.add_argument, default=SUPPRESS)
    add("--split", type=int, metavar="N", help="share the charts among N readers, with a list for each")
    hint = f"with --split, the share that two of them read (default: {Team.overlap})"
    add("--twice", type=float, metavar="SHARE", help=hint)
    add("--case-definition", metavar="TEXT", help="what counts as a case, for the lists and the report")


def add_effect_flags(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("an effect", argument_default=SUPPRESS)
    forms = 'a two-valued column, or a condition such as "sex=male" or "age>=65"'
    role = group.add_mutually_exclusive_group()
    role.add_argument("--exposure", metavar="COL", help=f"if the phenotype is the outcome: {forms}")
    role.add_argument("--outcome", metavar="COL", help="if the phenotype is the exposure: likewise")
    group.add_argument("--weight", metavar="COL", help="the study's weights, such as propensity weights")
    group.add_argument("--person-time", metavar="COL", help="each patient's time at risk, for a rate ratio")
    hint = "leave out the patients who have no exposure or outcome"
    group.add_argument("--drop-blank", action=BooleanOptionalAction, help=hint)
    return group


def add_primary_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--primary",
        metavar="METRIC",
        default=SUPPRESS,
        type=lambda key: key or None,
        help="auc, tpr, fpr, ppv or npv: the one chosen in advance, which is not adjusted for the others",
    )


def add_metric_flag(parser: Any) -> None:
    parser.add_argument(
        "--metric",
        default=SUPPRESS,
        help="tpr, ppv, npv, fpr, auc or prevalence (default: tpr, or ppv with --tpr)",
    )


def given(options: Namespace, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    found = {name: getattr(options, prefix + name) for name in names if hasattr(options, prefix + name)}
    # An empty value takes back what a saved study holds; but a blank label can mean a control.
    return {
        name: tuple(item for item in value if item != "" or name == "control")
        if isinstance(value, list)
        else value
        for name, value in found.items()
    }


def _add(
    group: Any, owner: type, names: Iterable[str], special: dict[str, dict[str, Any]] | None = None
) -> None:
    types, options = get_type_hints(owner), options_of(owner)
    for name in names:
        kind, option, default = types[name], options[name], getattr(owner, name)
        details: dict[str, Any] = {"help": option.help + (f" (default: {default})" if default else "")}
        if kind in (bool, bool | None):
            details["action"] = BooleanOptionalAction
        elif get_origin(kind) is Literal:
            details["choices"] = get_args(kind)
        elif kind == tuple[str, ...]:
            details |= {"action": "append", "help": f"{option.help} (repeatable)"}
        elif kind == tuple[float, ...]:
            details |= {"action": "extend", "type": _numbers}
        elif kind == int | None:
            details["type"] = _total
        elif kind in (int, float):
            details["type"] = kind
        details |= {"metavar": option.metavar} if option.metavar else {}
        group.add_argument(flag(name), default=SUPPRESS, **details | (special or {}).get(name, {}))


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")] if text else []
    except ValueError:
        raise ArgumentTypeError("give scores separated by commas, such as 0.2,0.5") from None


def _total(text: str) -> int | None:
    try:
        return int(text) if text else None
    except ValueError:
        raise ArgumentTypeError("give a whole number, with no commas") from None


def _bandwidth(text: str) -> float | None:
    try:
        return None if text == "automatic" else float(text)
    except ValueError:
        raise ArgumentTypeError("give a number, or automatic") from None


class _ByScore(Action):
    """A bare value is shared; COL=VALUE goes to `own`, as (score, option, value)."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: Any, flag: str | None = None
    ) -> None:
        name, is_own, value = text.rpartition("=")
        try:
            parsed = float(value) if self.dest == "threshold" else value
        except ValueError:
            raise ArgumentError(self, f"{value!r} is not a number") from None
        if is_own:
            vars(options).setdefault("own", []).append((name, self.dest, parsed))
        else:
            setattr(options, self.dest, parsed)
