"""The ways to use the program: at a prompt, from -c or a pipe, as `run`, and as `batch`."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import closing

from improc.files.disk.decoding import arriving_lines
from improc.language.syntax import as_file_name, quote
from improc.notices import ImprocError
from improc.session.interpreter import Shell
from improc.session.script import Log, variables_of
from improc.session.session import Session
from improc.session.source import Script
from improc.session.version import of_known_format
from improc.shell import terminal
from improc.shell.text.console import TextConsole


def work(options: Namespace, console: TextConsole) -> int:
    """Do what the arguments ask, and return the exit status."""
    return {"shell": _shell, "run": _run, "batch": _batch}[options.mode](options, console)


class _Piped(Script):
    def line(self, menu: str = "") -> str:
        try:
            return super().line(menu)
        except ImprocError:  # about the line that could not be read
            self.number += 1
            raise

    def locate(self, error: ImprocError) -> ImprocError:
        return ImprocError(f"line {self.number}: {error}")


def _shell(options: Namespace, console: TextConsole) -> int:
    opening = f"read {quote(as_file_name(options.file))}" if options.file else ""
    lines: Iterable[str]
    if options.commands:
        lines = "\n".join(options.commands).split("\n")
        try:
            proving = Log("", lines).survey(None, check=False).may_log
        except ImprocError:
            proving = True  # the run itself reports it, when it gets there
    elif sys.stdin.isatty():
        _converse(console, opening)
        return 0
    else:
        lines, proving = of_known_format(arriving_lines(sys.stdin.buffer.read1), "the input"), True  # type: ignore[union-attr]
    shell = Shell(Session(proving=proving), console, _Piped(lines))
    shell.session.commands_are_piped = not options.commands
    shell.execute(opening)
    shell.run()
    return shell.session.status


def _converse(console: TextConsole, opening: str) -> None:
    from improc.shell.logs.journal import Journal
    from improc.shell.logs.recovery import offer_recovery

    session = Session()
    shell = Shell(session, console, terminal.open_prompt(session, console))
    with closing(offer_recovery(shell) or Journal(session, console.warning)) as journal:
        session.on_event = journal.record
        try:
            shell.execute(opening)
        except ImprocError as error:
            console.error(str(error))
        shell.run()
        # A dropped connection ends the input too, but leaves no terminal.
        if sys.stdin.isatty():
            journal.discard()


def _run(options: Namespace, console: TextConsole) -> int:
    log, variables = Log.load(options.log), variables_of(options.settings)
    if options.verify:
        from improc.shell.logs.verify import verify

        verify(log, variables, console)
        return 0
    from improc.inspection.records.unmeasured import recording_failure

    session = Session(proving=log.survey(variables).may_log)
    with recording_failure(log, variables, session):
        log.run(session, console, variables)
    return session.status


def _batch(options: Namespace, console: TextConsole) -> int:
    from improc.shell.batch.driver import run_batch

    return run_batch(options, console)
