"""Help, made from the declarations."""

import re
import textwrap

from improc import catalogue
from improc.command import Command, Trait, command
from improc.language import menus
from improc.language.call import BATCH_ADVICE, HABITS, command_guess, did_you_mean
from improc.language.glossary import meanings
from improc.notices import ImprocError
from improc.session.interpreter import Shell
from improc.shell.text.prose import explain, wrap
from improc.values.warnings import CODES

_MOST_MATCHES = 9


@command(keys="h", asks="", traits=Trait.NAMES_COMMANDS | Trait.BROWSES)
def help(shell: Shell, topic: str | None = None, also: str | None = None) -> None:
    """List the commands, explain one, or search for a word.

    topic: a command, a menu, a warning's code, or a word to search for
    also: a second word to search for
    Example: help gaussian
    Example: help noise
    """
    topic, width = f"{topic or ''} {also or ''}".strip().lower(), shell.console.width
    menu = next((key for key, title in menus.SUBMENUS.items() if topic in (key, title)), None)
    if not topic:
        lines = _overview(shell.source.interactive)
    elif found := catalogue.find(HABITS.get(topic, topic)) or _by_keys(topic):
        lines = _page(found, shell)
    elif topic == "batch":
        lines = [f"{BATCH_ADVICE[0].upper()}{BATCH_ADVICE[1:]}. `improc batch --help` lists its options."]
    elif menu:
        lines = menus.listing(menu, width)
    elif topic in CODES and not _matches(topic):
        lines = []
    else:
        lines = _search(topic, width)
    if code := CODES.get(topic):
        explained = f"As a warning:  {code.meaning} It bears on {code.bears_on.value}. {code.remedy}"
        lines = [*lines, explained] if catalogue.find(topic) else [explained, *lines]
    shell.console.say(*(piece for line in lines for piece in wrap(line, width)))


def _by_keys(topic: str) -> Command | None:
    return next((each for each in catalogue.all_commands() if each.keys == tuple(topic.split())), None)


def _overview(at_prompt: bool) -> list[str]:
    def names(menu: str) -> str:
        return " ".join(sorted(each.name for each in menus.entries(menu).values()))

    rows = [f"{key} {title:<8}  {names(key)}" for key, title in menus.SUBMENUS.items()]
    if at_prompt:  # which shows the main menu's own commands; at 24 rows there is no room for them twice
        return rows
    return [*rows, f"  {'main':<8}  {names('')}  (`help WORD` explains or searches)"]


def _page(found: Command, shell: Shell) -> list[str]:
    column = max(map(len, found.parameters), default=0)
    parameters = found.parameters.items()
    related = [each.name for each in _matches(found.name) if each is not found and found.name in each.summary.lower()]
    return [
        f"{found.summary} (Menu keys: {' '.join(found.keys)})",
        f"Usage:  {found.usage}",
        *found.details,
        *(f"  {name:<{column}}  {explain(parameter, shell.session.picture)}" for name, parameter in parameters),
        *(f"Example:  {example}" for example in found.examples),
        *[f"See also:  {' '.join(related)}"] * bool(related),
    ]


def _matches(topic: str) -> list[Command]:
    """The commands that mention every word of TOPIC: first those that the glossary names, then by name and summary."""
    meant = meanings(topic)

    def relevance(each: Command) -> int:
        rest = [*each.details, *(f"{p.name} {p.about} {' '.join(p.kind.words)}" for p in each.parameters.values())]
        texts = {9: each.name, 3: each.summary.lower(), 1: " ".join(rest).lower()}
        scores = [sum(weight for weight, text in texts.items() if _stem(word) in text) for word in topic.split()]
        return 100 - meant.index(each.name) if each.name in meant else sum(scores) if all(scores) else 0

    return sorted(filter(relevance, catalogue.all_commands()), key=relevance, reverse=True)


def _search(topic: str, width: int) -> list[str]:
    if not (matches := _matches(topic)):
        guess = command_guess(topic) or did_you_mean(topic, CODES) or "`help` lists the commands"
        raise ImprocError(f"nothing mentions {topic[:80]}; {guess}")
    shown, others = matches[:_MOST_MATCHES], matches[_MOST_MATCHES:]
    column = max(len(each.name) for each in shown)
    lines = []
    for each in shown:
        lines.append(
            f"{each.name:<{column}}  {textwrap.shorten(each.summary, max(10, width - column - 3), placeholder='...')}"
        )
        lines += [f"{'':<{column}}  e.g. {example}" for example in each.examples[:1]]
    return lines + [f"Also:  {' '.join(each.name for each in others)}"] * bool(others)


def _stem(word: str) -> str:
    """So that "smoothing" finds "smooth", and "edges" finds "edge"."""
    return re.sub(r"(?<=\w{4})(ing|ion|ed|es|e|s)$", "", word)
