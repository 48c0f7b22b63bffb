"""A terminal image workstation. Every command is also a function here: `improc.threshold(picture, 60, 128, 64)`."""

__version__ = "1.2.0"

_HOMES = {
    "Picture": "improc.values.picture",
    "Result": "improc.values.result",
    "ImprocError": "improc.notices",
    "ImprocWarning": "improc.notices",
    "save_figure": "improc.drawing.export",
    "frames": "improc.runs.series.python",
    "stability": "improc.runs.pointing.python",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that starting improc costs little more than importing numpy.
    from importlib import import_module
    from importlib.util import find_spec

    from improc.command_table import MODULES

    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "__all__":
        return __dir__()
    # `from improc import kinds` asks here first, and must not load every command.
    is_other = name.startswith("_") or not name.isidentifier() or (name not in MODULES and find_spec(f"improc.{name}"))
    command = None if is_other else import_module("improc.catalogue").find(name)
    if command is None or not command.in_python_api:
        raise AttributeError(f"module 'improc' has no attribute {name!r}")
    return command.function


def __dir__() -> list[str]:
    from improc.catalogue import all_commands

    return sorted([*_HOMES, *(command.name for command in all_commands() if command.in_python_api)])
