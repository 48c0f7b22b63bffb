import runpy

import numpy as np

import improc
from tests.support import ROOT, run


def replayed(name):
    """The picture that a sample log leaves, without drawing its figure."""
    lines = [line for line in (ROOT / "samples" / name).read_text().splitlines() if not line.startswith("montage")]
    done = run("--json", typed="\n".join([*lines, "write out.tif"]))
    assert done.status == 0 and not any(record["warnings"] for record in done.records), done.err
    return improc.read("out.tif").pixels, runpy.run_path("generate.py")


def test_the_crack_is_traced_from_end_to_end(samples):
    scores, drawn = replayed("crack.log")
    near = np.abs(drawn["X"] - drawn["crack_x"](drawn["Y"])) < 2
    traced = (scores * near).any(axis=1)
    assert traced[30:201].mean() > 0.9 and traced[:20].mean() < 0.2 and traced[211:].mean() < 0.2
    assert np.count_nonzero(scores * ~near) < 0.1 * np.count_nonzero(scores)


def test_the_vessels_are_lifted(samples):
    lifted, drawn = replayed("vessels.log")
    density = np.log(drawn["baseline"](drawn["X"] - 6.4, drawn["Y"] + 3.7) / drawn["vessels"]())
    assert np.corrcoef(lifted[:-5, 8:].ravel(), density[:-5, 8:].ravel())[0, 1] > 0.6
