"""Help that starts with the few flags that most people need."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from textwrap import fill
from typing import Any

_USUAL = {
    "analyze": ("--fpr", "--threshold", "--score", "--label", "--report", "--details"),
    "compare": ("--score", "--fpr", "--sort", "--primary", "--report", "--details"),
    "subgroups": ("--group", "--fpr", "--threshold", "--report", "--details"),
    "effect": ("--exposure", "--outcome", "--weight", "--person-time", "--threshold", "--report"),
    "phenotypes": ("--phenotype", "--by", "--fpr", "--threshold", "--report"),
    "pool": ("--report", "--json"),
    "plan": (
        "--assumed-ppv",
        "--assumed-sensitivity",
        "--share-flagged",
        "--within",
        "--unobtainable",
        "--protocol",
    ),
    "sample": ("--output", "--within", "--charts", "--threshold", "--worklist", "--save-study"),
    "phenorm": ("--output", "--icd", "--nlp", "--utilization"),
    "simulate": ("--setting", "--n", "--datasets"),
    "app": ("--port", "--no-browser"),
}
_BRIEF = ("plan",)  # those for which nearly all the shared flags are beside the point
_WIDTH = 100


def put_usual_flags_first(parser: ArgumentParser, command: str, *, is_brief: bool) -> None:
    """Flags are added in groups that several commands share, and argparse has no public way to move one."""
    usual = parser.add_argument_group("usual flags")
    for action in map(parser._option_string_actions.__getitem__, _USUAL[command]):
        next(
            group for group in parser._action_groups if action in group._group_actions
        )._group_actions.remove(action)
        usual._group_actions.append(action)
    parser._action_groups.insert(1, parser._action_groups.pop())
    forms: dict[object, str] = {None: "{}", "?": "[{}]", "+": "{}...", "*": "{}..."}
    files = [forms[one.nargs].format(one.metavar) for one in parser._actions if not one.option_strings]
    parser.usage = " ".join(["%(prog)s", *files, "[flags]"])
    if command in _BRIEF:
        parser.add_argument("--help-all", action="help", help="describe every flag")
        if is_brief:
            _name_the_rest(parser, usual)


def _name_the_rest(parser: ArgumentParser, usual: Any) -> None:
    rest = [one for one in parser._actions if one.option_strings and one not in usual._group_actions]
    names = [name for one in rest for name in one.option_strings if not name.startswith(("-h", "--help"))]
    parser._action_groups[:] = [usual]
    parser.formatter_class = RawDescriptionHelpFormatter
    parser.description = fill(parser.description or "", _WIDTH)
    parser.epilog = fill(
        f"For the rest, give --help-all in place of --help to have them described: {' '.join(names)}",
        _WIDTH,
        break_on_hyphens=False,
    )
