"""What a terminal can draw, judged from the environment and from its own replies."""

import os
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

# Size of a cell, number of sixel colours, name, and last the device attributes, which every terminal answers.
_QUESTIONS = "\x1b[16t\x1b[?1;1;0S\x1b[>q\x1b[c"
# Some terminals print this one, so the line is wiped after it.
_KITTY_QUESTION = "\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\\r\x1b[K"
REPLY = re.compile(r"\x1b\[\?[\d;]*[cS]|\x1b\[6;\d+;\d+t|\x1b(?:_G|P>\|)[^\x1b]*\x1b\\")
START_OF_REPLY = re.compile(r"\x1b(?:\[(?:[?6][\d;]*)?|_(?:G[ -~]*\x1b?)?|P(?:>(?:\|[ -~]*\x1b?)?)?)?\Z")
LAST_REPLY = re.compile(r"\x1b\[\?([\d;]*)c")


class Replies(NamedTuple):
    kitty: bool
    sixel: bool
    name: str
    cell: tuple[int, int] | None
    registers: int

    @classmethod
    def read(cls, text: str) -> "Replies":
        attributes = LAST_REPLY.search(text)
        name = re.search(r"\x1bP>\|([^\x1b]*)", text)
        cell = re.search(r"\x1b\[6;([1-9]\d{0,2});([1-9]\d{0,2})t", text)
        registers = re.search(r"\x1b\[\?1;0;(\d{1,9})S", text)
        return cls(
            kitty="\x1b_Gi=31;OK" in text,
            sixel=bool(attributes and "4" in attributes[1].split(";")[1:]),
            name=name[1] if name else "",
            cell=(int(cell[2]), int(cell[1])) if cell else None,
            registers=min(max(int(registers[1]), 2), 256) if registers else 256,
        )


def questions(environment: Mapping[str, str]) -> str:
    # A multiplexer would take kitty's question for a window title.
    return _QUESTIONS if _in_multiplexer(environment) else _KITTY_QUESTION + _QUESTIONS


def colour_bits(environment: Mapping[str, str]) -> Literal[0, 8, 24]:
    term = environment.get("TERM", "")
    if environment.get("NO_COLOR"):
        return 0
    if environment.get("COLORTERM") in ("truecolor", "24bit") or term.endswith(("direct", "kitty", "ghostty")):
        return 24
    # Windows Terminal names itself only if it started the program, but any console that obeys escapes has all colours.
    if "WT_SESSION" in environment or (not term and environment.get("OS") == "Windows_NT"):
        return 24
    return 0 if not term or term.startswith(("dumb", "unknown", "vt", "ansi")) else 8


def best_graphics(environment: Mapping[str, str], replies: Replies, unicode: bool) -> str:
    if not colour_bits(environment):
        return "ascii"
    cells = "blocks" if unicode else "ascii"
    if _in_multiplexer(environment) or replies.name.startswith("tmux"):
        return "sixel" if replies.sixel and "TMUX" in environment and _tmux_client_draws_sixel() else cells
    if replies.kitty:
        return "kitty"
    if environment.get("LC_TERMINAL") == "iTerm2" or environment.get("TERM_PROGRAM") == "iTerm.app":
        return "iterm"
    return "sixel" if replies.sixel else cells


def _in_multiplexer(environment: Mapping[str, str]) -> bool:
    return "TMUX" in environment or "STY" in environment or environment.get("TERM", "").startswith(("tmux", "screen"))


def _tmux_client_draws_sixel() -> bool:
    """tmux claims sixel whatever the terminal around it can do, but knows the truth."""
    import subprocess

    question = ["tmux", "display-message", "-p", "#{client_termfeatures}"]
    try:
        features = subprocess.run(question, stdin=subprocess.DEVNULL, capture_output=True, timeout=2).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    return "sixel" in os.fsdecode(features).strip().split(",")
