"""Where improc keeps what outlives one run: the prompt's history and the journals."""

import os
from pathlib import Path


def state_folder() -> Path | None:
    """IMPROC_STATE, or the platform's state folder, made if need be. None when it cannot be written."""
    if not (name := os.environ.get("IMPROC_STATE")):
        from platformdirs import user_state_dir

        name = user_state_dir("improc", appauthor=False)
    folder = Path(name).absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK | os.X_OK) else None
