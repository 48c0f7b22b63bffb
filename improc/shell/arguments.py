"""The program's command line."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from improc import __version__
from improc.shell.terminal import GRAPHICS

_USAGE = """improc [FILE]                      open the menu
       improc [FILE] -c COMMANDS          run commands and exit
       improc [FILE] < KEYS               take the lines from a pipe
       improc run LOG [NAME=VALUE ...]    replay or verify a log
       improc batch LOG FILE ...          run a log once for each file
       improc demo                        walk through a measurement"""
_MORE = """examples:
  improc -c "read beam.raw; bias auto; gaussian save=fit.png"
  improc -c help                     list the commands
  improc batch --help                the options of a batch

exit status: 0 done, 1 a command failed, 2 bad usage,
  3 a result that fails its `expect` limits or is invalid, 130 interrupted"""
_SETTING = re.compile(r"[A-Za-z_]\w*=")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options, with `mode` set to "run", "batch" or "shell". Exits with status 2 on bad usage."""
    arguments, at = list(arguments), 0
    while at < len(arguments) and arguments[at].partition("=")[0] in ("--json", "--graphics"):
        at += 1 + (arguments[at] == "--graphics")
    mode, rest = "".join(arguments[at : at + 1]), arguments[:at] + arguments[at + 1 :]
    # With no log after it, "run" or "batch" may be the name of a picture.
    if mode in ("run", "batch") and not (Path(mode).is_file() and (not arguments[at + 1 :] or "-c" in rest)):
        return _run_options(rest) if mode == "run" else _batch_options(rest)
    parser = _parser("improc", _USAGE, "A terminal image workstation for the lab.", _MORE)
    parser.add_argument("file", nargs="?", metavar="FILE", help="picture to start with")
    parser.add_argument("-c", dest="commands", metavar="COMMANDS", action="append", help="run these commands and exit")
    parser.add_argument("--version", action="version", version=f"improc {__version__}", help="print the version")
    return parser.parse_args([*rest, "-c", "demo"] if mode == "demo" else arguments, argparse.Namespace(mode="shell"))


def _parser(name: str, usage: str, description: str, epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        name,
        usage,
        description,
        epilog,
        allow_abbrev=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=23, width=80),
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object for each command")
    parser.add_argument("--graphics", choices=GRAPHICS, metavar="KIND", help=f"how to draw: {', '.join(GRAPHICS)}")
    return parser


def _intermixed(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    """Options may stand anywhere before `--`. The other words become `log` and `words`."""
    cut = arguments.index("--") if "--" in arguments else len(arguments)
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    options = parser.parse_intermixed_args(arguments[:cut])
    if not (words := options.words + arguments[cut + 1 :]):
        parser.error("give the LOG to run")
    options.log, options.words = Path(words[0]), words[1:]
    return options


def _run_options(arguments: list[str]) -> argparse.Namespace:
    parser = _parser(
        "improc run",
        "improc run [options] LOG [NAME=VALUE ...]",
        "Replay a log, a script or a file of menu keystrokes.\n"
        "NAME=VALUE sets $NAME in the script; file= also sets $stem and $dir.",
        "examples:\n  improc run night.log file=frame7.raw\n  improc run --verify steps.log",
    )
    parser.add_argument(
        "--verify", action="store_true", help="write nothing; judge each step identical, close or different"
    )
    options = _intermixed(parser, arguments)
    for word in options.words:
        if not _SETTING.match(word):
            parser.error(f"{word!r} will not do; give NAME=VALUE, such as {'file=' + word!r}")
    options.mode, options.settings = "run", options.words
    return options


def _batch_options(arguments: list[str]) -> argparse.Namespace:
    parser = _parser(
        "improc batch",
        "improc batch [options] LOG FILE ... [NAME=VALUE ...]",
        "Run a log once for each file, with $file, $stem, $dir and $index set.\n"
        "A FILE may be a folder or a pattern. `log LOG template=yes` writes such a log.",
        "examples:\n  improc batch night.log frames/ --table night.csv\n"
        "  improc batch night.log --watch incoming/ --table live.csv",
    )
    add = parser.add_argument
    add("--table", type=Path, metavar="OUT.csv", help="save the results, a row for each input")
    add("-j", "--jobs", type=count, metavar="N", help="processes to use; one for each core if left out")
    add("--frames", action="store_true", help="run each frame of a stack, with $frame set")
    add("--resume", action="store_true", help="skip the inputs that an earlier run finished")
    add("--watch", metavar="FOLDER", help="run each file that is or arrives there, until Ctrl-C")
    add("--settle", type=seconds, default=1.0, metavar="SECONDS", help="how long a watched file must rest first [1]")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which shares the files")
    options = _intermixed(parser, arguments)
    options.mode, options.settings, options.files = "batch", [], []
    for word in options.words:
        is_setting = _SETTING.match(word) and not any(mark in word for mark in "*?") and not _exists(word)
        (options.settings if is_setting else options.files).append(word)
    if not options.files and not options.watch:
        parser.error("give the files to run on, or --watch FOLDER")
    for name in (setting.partition("=")[0].lower() for setting in options.settings):
        if name in ("file", "stem", "dir", "index") or (name == "frame" and options.frames):
            parser.error(f"${name} is set by the batch; give the files without {name}=")
    return options


def _exists(word: str) -> bool:
    try:
        return Path(word).exists()
    except OSError:
        return False


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} will not do; give a whole number from 1 up")
    return int(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) <= 86400:
        raise argparse.ArgumentTypeError(f"{text} will not do; give a number from 0 to 86400")
    return float(text)
