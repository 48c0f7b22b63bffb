import pytest

from tests.support import run


def test_the_demo_tells_the_truth_and_leaves_no_file(folder):
    done = run("--json", "demo")
    good, overexposed = (record for record in done.records if record["command"] == "beam")
    assert (good["d_major_um"], good["d_minor_um"]) == pytest.approx((450, 337.5), rel=0.01)
    assert not good["warnings"]
    assert overexposed["d_major"] > 122 and overexposed["warnings"][0].startswith("saturated")
    assert done.status == 0 and not list(folder.iterdir())
