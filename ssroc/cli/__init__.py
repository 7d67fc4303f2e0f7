"""The `ssroc` command. Results go to standard output; warnings and progress to standard error."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ssroc.cli import analyze, app, compare, phenorm, plan, sample, simulate, subgroups
from ssroc.cli.files import advice
from ssroc.cli.terminal import tell
from ssroc.stats.errors import OUT_OF_MEMORY, InputError
from ssroc.version import __version__

_COMMANDS = {
    "app": app,
    "analyze": analyze,
    "compare": compare,
    "subgroups": subgroups,
    "plan": plan,
    "sample": sample,
    "phenorm": phenorm,
    "simulate": simulate,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser("ssroc", description="Validate a phenotyping algorithm.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"ssroc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous and break a script.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    try:
        options = parser.parse_args(arguments)
        options.run(options)
        sys.stdout.flush()
    except InputError as error:
        tell(f"Error: {error}{advice(error)}")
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
