import pytest

from tests.inspection.parts import SETTING_UP, make_bench
from tests.support import fields


@pytest.fixture
def bench(folder):
    """A working folder with a few parts, and the set-up b.setup."""
    make_bench()
    fields(SETTING_UP)
