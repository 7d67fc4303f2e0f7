"""The `ssroc` command. Results go to standard output; warnings and progress to standard error."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ssroc.cli.messages import tell, tell_error
from ssroc.cli.usual import put_usual_flags_first
from ssroc.options import from_shell
from ssroc.stats.errors import OUT_OF_MEMORY, InputError
from ssroc.version import __version__

# Each is a module of this package, loaded only when it is the one asked for.
_COMMANDS = {
    "app": "Open the dashboard.",
    "analyze": "Estimate an algorithm's accuracy by supROC and ssROC.",
    "compare": "Compare two or more score columns for the same patients.",
    "subgroups": "Compare one algorithm's accuracy across groups of patients, at one cut-off.",
    "effect": "Correct a study's risk ratio for the algorithm's errors.",
    "phenotypes": "Validate several phenotypes in one table, or draw one review for them all.",
    "pool": "Pool the summaries of several sites.",
    "plan": "Find how many charts a study needs, and write its protocol.",
    "sample": "Draw the next charts to review: toward a goal, at random, or so many of each kind.",
    "phenorm": "Make a score from ICD, NLP and utilization counts with PheNorm. No labels are needed.",
    "simulate": "Run the paper's simulation, or the same on a fully labeled file.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def _with_negatives_joined(arguments: Sequence[str]) -> list[str]:
    """argparse takes -1,1 and -1e-3 for flags."""
    joined: list[str] = []
    for word in arguments:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.fullmatch(r"-\.?\d[\d.,eE+ -]*", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _stand_in_for_missing_streams() -> None:
    """A scheduled task or a windowless program has none. In order, so that each gets its own descriptor."""
    for name, mode in {"stdin": "r", "stdout": "w", "stderr": "w"}.items():
        if getattr(sys, name) is None:
            setattr(sys, name, stream := open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
            os.set_inheritable(stream.fileno(), True)  # for the simulation's workers


def main(arguments: Sequence[str] | None = None) -> int:
    _stand_in_for_missing_streams()
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = _Parser("ssroc", description="Validate a phenotyping algorithm.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"ssroc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous and break a script.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in arguments[:1]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            put_usual_flags_first(command, name, is_brief="--help-all" not in arguments)
            command.set_defaults(run=module.run)
    try:
        options = parser.parse_args(_with_negatives_joined(list(map(from_shell, arguments))))
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        tell_error(error)
        return 2
    except MemoryError:
        tell(f"Error: {OUT_OF_MEMORY}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `ssroc analyze ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
