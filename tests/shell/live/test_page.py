"""The live view's page, without a terminal."""

import numpy as np
import pytest

from improc import Picture
from improc.files.sources.feed import Feed
from improc.files.sources.series import TimedFrame
from improc.runs.charts import chosen_columns
from improc.runs.live.running import LiveRun
from improc.runs.repeating import recipe_of
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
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
        LiveRun(OddFrames("odd"), recipe, None, None, None),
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
