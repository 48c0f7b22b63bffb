"""Help, made from the declarations."""

from improc import catalogue
from improc.command import command
from improc.shell.call import find_command
from improc.shell.interpreter import Shell
from improc.shell.syntax import Word


@command(keys="h")
def help(shell: Shell, topic: str | None = None) -> None:
    """List the commands, or explain one.

    topic: a command, or a word to search for
    Example: help gaussian
    """
    if topic is None:
        shell.console.say(*(f"{each.name:<11} {each.summary}" for each in catalogue.all_commands()))
        return
    found = find_command(Word(topic))
    shell.console.say(found.usage, found.summary, *found.details)
    shell.console.say(*(f"  {each.name}: {each.about}" for each in found.parameters.values()), *found.examples)
