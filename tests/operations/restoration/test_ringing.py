"""The check on a restored picture, tried with a blur that is known to be wrong."""

import improc
from improc.operations.restoration.deconvolution.balance import Balance
from improc.operations.restoration.deconvolution.ringing import without_ringing
from improc.operations.restoration.model.scaling import Scaled
from tests.support import heard


def test_strong_ringing_is_doubted_and_taken_out():
    disc = improc.pattern("disc", "200x200", diameter=50, depth="float")
    picture = improc.noise(improc.blur(disc, "motion", length=9), 0.003 * disc.white)
    blurred = Scaled(picture)
    restored = Scaled(improc.restore(picture, "wiener", radius=9, nsr=1e-4), like=blurred).values
    noise = float(blurred.values[:30].std())
    calmer, codes = heard(without_ringing, blurred, lambda _: restored, Balance(noise, 1e-3), 19, noise)
    assert codes == ["doubtful"] and calmer[:30].std() < restored[:30].std() / 5
