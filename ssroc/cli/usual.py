"""Help that starts with the few flags that most people need."""

from argparse import ArgumentParser

_USUAL = {
    "analyze": ("--fpr", "--threshold", "--score", "--label", "--report", "--details"),
    "compare": ("--score", "--fpr", "--sort", "--primary", "--report", "--details"),
    "subgroups": ("--group", "--fpr", "--threshold", "--report", "--details"),
    "effect": ("--exposure", "--outcome", "--weight", "--person-time", "--threshold", "--report"),
    "phenotypes": ("--phenotype", "--by", "--fpr", "--threshold", "--report"),
    "pool": ("--report", "--json"),
    "plan": ("--prevalence", "--auc", "--metric", "--width"),
    "sample": ("--output", "--within", "--charts", "--threshold", "--worklist", "--save-study"),
    "phenorm": ("--output", "--icd", "--nlp", "--utilization"),
    "simulate": ("--setting", "--n", "--datasets"),
    "app": ("--port", "--no-browser"),
}


def put_usual_flags_first(parser: ArgumentParser, command: str) -> None:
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
