"""The checks on a restored picture, tried with a blur that is known to be wrong."""

import improc
from improc import Picture
from improc.operations.restoration.blurs import Blur
from improc.operations.restoration.checks import without_misfit, without_ringing
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.noise import Balance
from tests.operations.restoration.cases import make_case
from tests.support import heard

BALANCE = Balance(noise=1, smoothing=1e-3)


def test_detail_that_the_blur_should_have_wiped_out_brings_a_gentler_filter():
    levels = Levels(Picture(make_case("astronaut.png", side=200, length=15, angle=0).blurred))
    assert heard(without_misfit, levels, Blur(15, 0).psf(), BALANCE) == (BALANCE, [])
    gentler, codes = heard(without_misfit, levels, Blur(15, 90).psf(), BALANCE)
    assert codes == ["doubtful"] and gentler.smoothing > BALANCE.smoothing


def test_strong_ringing_is_doubted_and_taken_out():
    disc = improc.pattern("disc", "200x200", diameter=50, depth="float")
    blurred = improc.noise(improc.blur(disc, "motion", length=9), 0.003 * disc.white)
    levels = Levels(blurred)
    restored = Levels(improc.restore(blurred, "wiener", radius=9, nsr=1e-4), like=levels).values
    noise = float(levels.values[:30].std())
    calmer, codes = heard(
        without_ringing, levels, Blur(radius=9).psf(), Balance(noise, 1e-3), noise, restored, lambda _: restored
    )
    assert codes == ["doubtful"] and calmer[:30].std() < restored[:30].std() / 5
