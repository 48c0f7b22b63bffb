"""`log`, `history`, `run` and `report`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from improc.command import Trait, command
from improc.files.disk.storage import writing
from improc.inspection.records.unmeasured import recording_failure
from improc.kinds import File, InputFile, OutputFile
from improc.language.call import Setting
from improc.notices import ImprocError, listening, note
from improc.session.interpreter import Shell
from improc.session.route import route
from improc.session.script import Log, variables_of
from improc.session.step import Step
from improc.shell.logs.template import Template
from improc.shell.logs.verify import verify as verify_log
from improc.shell.logs.writer import log_text
from improc.shell.text.prose import in_words
from improc.values.result import Result


@command(keys="s l", asks="file template")
def log(shell: Shell, file: OutputFile, *, template: bool = False) -> None:
    """Save the steps that led to the current picture and results.

    `run` and `improc batch` replay it. Each line holds a command with all its values, and a record of what it produced.

    file: file to save the log in
    template: save only the work on the picture that gave the last results, with $file and $stem for its name
    Example: bias -20; log steps.log
    Example: negative; write scene-negative.png; log night.log template=yes
    """
    steps = _steps(shell)
    names = Template(steps) if template else None
    text = log_text(steps, names)
    with writing(file, text=True) as stream:
        stream.write(text.encode())
    for remark in names.remarks(steps) if names else ():
        note(remark)


@command(keys="s h")
def history(shell: Shell) -> Result | None:
    """Show the steps that `log` would save.

    Example: bias -20; history
    """
    moves = route(shell.session.steps)
    lines = [move if isinstance(move, str) else move.call.line(defaults=True) for move in moves]
    for line, move in zip(lines, moves, strict=True):
        outcome = "" if isinstance(move, str) else _outcome(move)
        shell.console.say(f"{line}  # {outcome}" if outcome else line)
    if not lines:
        note("there are no steps yet")
    return Result(lines=lines) if shell.console.json else None


@command(keys="s x", asks="log", traits=Trait.RUNS)
def run(shell: Shell, log: InputFile, *variables: Annotated[str, Setting()], verify: bool = False) -> Result | None:
    """Replay a log, a script or a file of menu keystrokes.

    One-line commands are checked before the first one runs. The script carries on from the current picture, and its
    steps join the history.

    log: log or script to run
    variable: NAME=VALUE, for $NAME in the script; file= also sets $stem and $dir
    verify: change nothing, and judge each step against its record as identical, close or different
    Example: negative; log steps.log template=yes; run steps.log file=core.pgm
    Example: bias -20; log steps.log; run steps.log verify=yes
    """
    script, values = Log.load(log), variables_of(variables, shell.source.variables)
    if verify:
        tally = verify_log(script, values, shell.console)
        return tally if shell.console.json else None
    script.survey(values, kept=shell.session.kept)
    is_outermost = shell.source.variables is None
    with recording_failure(script, values, shell.session) if is_outermost else nullcontext():
        script.run(shell.session, shell.console, values)
    return None


@command(keys="s w")
def report(shell: Shell, file: Annotated[Path, File("output", ".html", ".htm")], *, title: str | None = None) -> None:
    """Write one web page for the lab notebook.

    It holds the inputs and their digests, each step with its picture, graph, results and warnings, and the version of
    improc. It needs no other file.

    file: web page to write
    title: heading of the page
    Example: bias -20; histogram; report notebook.html
    """
    from improc.shell.logs.report import page

    _steps(shell)
    with shell.console.working("report") as on_progress, listening(on_progress):
        text = page(shell.session, title)
    with writing(file, text=True) as stream:
        stream.write(text.encode())


def _steps(shell: Shell) -> list[Step]:
    if not shell.session.steps:
        raise ImprocError("there are no steps yet; `read FILE` loads a picture")
    return shell.session.steps


def _outcome(step: Step) -> str:
    found = [f"{field} {in_words(entry)}" for field, entry in step.result.entries.items()]
    parts = [", ".join(found)[:200], *step.notices.notes, *step.notices.warnings]
    if made := step.take_fingerprint():
        levels = f"{made['min']:g} to {made['max']:g}, mean {made['mean']:.6g}"
        parts.insert(0, f"picture {made['digest'][:8]}, {made['size']}, {levels}")
    return "; ".join(filter(None, parts))
