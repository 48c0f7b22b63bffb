import os

import pytest

from tests.shell.terminal.emulator import Terminal


@pytest.fixture
def terminal(samples):
    """Starts the program on a pseudo-terminal, in a copy of the samples."""
    if os.name == "nt":
        pytest.skip("needs a pseudo-terminal")
    started = []

    def start(*arguments, ready=True, **options):
        started.append(Terminal(*arguments, **options))
        if ready:
            started[-1].asks()
        return started[-1]

    yield start
    for each in started:
        each.close()
