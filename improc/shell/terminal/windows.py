"""Windows's console, which obeys escape codes only when asked to."""

import sys
from typing import TextIO

_PROCESSED_OUTPUT, _VIRTUAL_TERMINAL = 0x1, 0x4


def turn_on_escapes(stream: TextIO) -> bool:
    """False if STREAM is no console, or is one from before Windows 10. Any other system's needs no asking."""
    if sys.platform != "win32":
        return True
    import ctypes
    import msvcrt
    from ctypes import wintypes

    console, mode = wintypes.HANDLE(msvcrt.get_osfhandle(stream.fileno())), wintypes.DWORD()
    system = ctypes.WinDLL("kernel32")
    if not system.GetConsoleMode(console, ctypes.byref(mode)):
        return False
    return bool(system.SetConsoleMode(console, mode.value | _PROCESSED_OUTPUT | _VIRTUAL_TERMINAL))
