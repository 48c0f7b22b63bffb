"""The `improc` program: its arguments and its exit status."""

import argparse
import os
import sys
from collections.abc import Sequence

from improc import __version__
from improc.notices import ImprocError
from improc.shell import terminal
from improc.shell.console import Console
from improc.shell.interpreter import Shell
from improc.shell.session import Session
from improc.shell.source import Script
from improc.shell.syntax import quote


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    console = terminal.open_console(options.graphics, options.json)
    try:
        _work(options, console)
    except ImprocError as error:
        console.error(str(error))
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="improc", description="A terminal image workstation.")
    parser.add_argument("file", nargs="?", metavar="FILE", help="picture to start with")
    parser.add_argument("-c", dest="commands", metavar="COMMANDS", help="run these commands and exit")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each command")
    parser.add_argument("--graphics", choices=terminal.GRAPHICS, help="how to draw in the terminal")
    parser.add_argument("--version", action="version", version=f"improc {__version__}")
    return parser


def _work(options: argparse.Namespace, console: Console) -> None:
    session = Session()
    if options.commands is not None:
        shell = Shell(session, console, Script(options.commands.split("\n")))
    elif sys.stdin.isatty():
        shell = Shell(session, console, terminal.open_prompt(session, console))
    else:
        shell = Shell(session, console, Script(sys.stdin))
    if options.file:
        shell.execute(f"read {quote(options.file)}")
    shell.run()
