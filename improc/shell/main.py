"""The `improc` program: its start, its end and its exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress


def main(arguments: Sequence[str] | None = None) -> int:
    """0 done, 1 a command failed, 2 bad usage, 3 a result that fails its limits or is invalid, 130 interrupted.

    Without ARGUMENTS the process is improc's own.
    """
    try:
        if arguments is None:
            _load()
        return _status(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return 130
    finally:
        if arguments is None:
            gc.freeze()  # spares a search for garbage just before the system takes all the memory back


def _load() -> None:
    """Imports make many lasting objects and no garbage, so collecting meanwhile only slows the start."""
    # improc shares out its own work. BLAS's threads add nothing, and on a busy machine they slow fits tenfold.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    import improc.shell.modes  # noqa: F401
    from improc.kernels.strips import reuse_memory

    reuse_memory()
    gc.freeze()
    gc.enable()


def _status(arguments: Sequence[str]) -> int:
    from improc.notices import ImprocError
    from improc.shell import modes, terminal
    from improc.shell.arguments import parse
    from improc.shell.text.console import TextConsole

    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # closed before the start, which must not stop the work
            setattr(sys, name, open(os.devnull, "r" if name == "stdin" else "w"))  # noqa: SIM115, PTH123
    options = parse(arguments)
    console = TextConsole(options.json)
    try:
        console = terminal.open_console(options.graphics, options.json)
        return modes.work(options, console)
    except BrokenPipeError:
        pass
    except Exception as error:
        problem = str(error) if isinstance(error, ImprocError | OSError) else f"unexpected {error!r}"
        with suppress(OSError):
            console.error("there is not enough memory" if isinstance(error, MemoryError) else problem)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python flushes once more as it exits, and would complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return 1
