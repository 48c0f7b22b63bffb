"""The live view's page, without a terminal."""

import numpy as np
import pytest

from improc import Picture
from improc.files.sources.feed import Feed
from improc.files.sources.series import TimedFrame
from improc.runs.charts import chosen_columns
from improc.runs.live.running import LiveRun, Plan
from improc.runs.live.target import Extent, Target
from improc.runs.repeating import recipe_of
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from improc.shell.live.marks import marks_of
from improc.shell.live.numerals import large
from improc.shell.live.page import PagePlan, _figure
from improc.shell.live.readings import Readings
from tests.runs.series.beams import beam_frames


class OddFrames(Feed):
    PICTURES = (
        Picture(beam_frames(40, 32)[0]),
        Picture(np.zeros((1, 1), np.uint8)),
        Picture(np.full((3, 900), np.nan)),
        Picture(np.full((900, 2), 1e300)).with_pitch((1, 7)),
    )

    def poll(self, newest, wait):
        self.arrived += 1
        return TimedFrame(self.PICTURES[self.arrived - 1])


@pytest.mark.parametrize("steps", ["", "beam; expect beam.x 0 none", "mask circle=5,5,3; stats"])
def test_any_frame_fills_any_screen(steps):
    shell = Shell(Session(proving=False), QuietConsole(), Script([]))
    shell.execute(f"grab demo; {steps}")
    recipe = recipe_of(shell.session, shell.session.origin)
    run, readings = (
        LiveRun(OddFrames("odd"), recipe, Plan(), Target("beam", None, [Extent(30, False)] * 2, Extent(4, False))),
        Readings(chosen_columns(recipe, None), shell.session.picture),
    )
    for _ in OddFrames.PICTURES:
        with np.errstate(all="ignore"):  # as inside any command
            readings.add(run.take(False, 1))
            for size, blocks, cell in (((20, 8), True, None), ((80, 24), False, None), ((130, 40), True, (8, 17))):
                lines = PagePlan(run, readings, 0, blocks).page(size, "live", "", cell).grid.text().splitlines()
                assert len(lines) == size[1] and max(map(len, lines)) < size[0]


def test_large_figures():
    values = (617.714, -0.05, 1234567.0, 3e-7, 12, None)
    assert [_figure(value) for value in values] == ["617.71", "-0.0500", "1.235e6", "3.000e-7", "12", "---"]
    assert large("2.4", -1, False).text().splitlines() == [" _", " _|   |_|", "|_  .   |"]
    assert large("-7", -1, True).text().splitlines() == ["    ▄▄▄", "▄▄▄   █", "      █"]


def test_the_marks_lie_on_the_beam_and_the_target():
    cells = {"beam.x": 50, "beam.y": 40, "beam.d_major": 20, "beam.d_minor": 10, "beam.angle": 30}
    target = Target("beam", (5, 10), [Extent(100, True), Extent(300, True)], Extent(40, True))
    marks = marks_of(target, cells, Picture(np.zeros((90, 90))))
    beam, crosshair, ring = (np.array([mark.x, mark.y]) for mark in marks)
    right, up = beam[0] - 50, 2 * (40 - beam[1])  # a pixel is twice as high as wide
    along, across = right * 0.75**0.5 + up / 2, up * 0.75**0.5 - right / 2
    assert set(np.round(np.hypot(along / 10, across / 5)[np.isfinite(right)], 9)) == {0, 1}
    assert np.nanmean(crosshair, axis=1) == pytest.approx([20, 30])
    assert (np.nanmax(ring, axis=1) - np.nanmin(ring, axis=1)) == pytest.approx([16, 8])
