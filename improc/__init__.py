"""A terminal image workstation. Every command is also a function here: `improc.threshold(picture, 60, 128, 64)`."""

__version__ = "1.1.0"

_HOMES = {
    "Picture": "improc.picture",
    "Result": "improc.result",
    "ImprocError": "improc.notices",
    "ImprocWarning": "improc.notices",
    "save_figure": "improc.drawing.export",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that starting improc costs little more than importing numpy.
    from importlib import import_module

    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "__all__":
        return __dir__()
    command = None if name.startswith("_") else import_module("improc.catalogue").find(name)
    if command is None or not command.in_python_api:
        raise AttributeError(f"module 'improc' has no attribute {name!r}")
    return command.function


def __dir__() -> list[str]:
    from improc.catalogue import all_commands

    return sorted([*_HOMES, *(command.name for command in all_commands() if command.in_python_api)])
