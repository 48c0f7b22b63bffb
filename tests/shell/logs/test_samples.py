"""The sample logs run as they are shipped."""

import pytest

from tests.support import ROOT, run


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "samples").glob("*.log")))
def test_sample_log_runs(name, samples):
    done = run("--json", "run", name)
    assert done.status == 0, done.err
    assert done.records
