"""How a camera's noise moves the far field that `diffract` gives: python -m tests.benchmarks.diffract_trial [FRAMES]

Each 12-bit frame's far field is compared with that of the same light without baseline or noise.
"""

import sys

import numpy as np

import improc
from tests.operations.beams.frames import frame, spot
from tests.support import heard

BEAMS = [("gaussian", 60), ("gaussian", (100, 40)), ("flat-top", 80), ("exponential", 50)]
NOISES = [0.003, 0.01, 0.03]


def far_widths(picture):
    """By second moments and by a Gaussian fit, and whether `diffract` warned."""
    far, codes = heard(improc.diffract, picture.with_pitch((5, 5)), focal="100mm", wavelength="633nm")
    return heard(improc.beam, far)[0].d_major_um, heard(improc.gaussian2d, far)[0].radius_um, bool(codes)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 5
    print("worst error in % by beam / by gaussian2d, and frames warned of, at noises of", NOISES)
    for shape, diameter in BEAMS:
        light = spot(diameter, shape=shape, angle=25)
        truth, cells = far_widths(improc.Picture(1000 * light))[:2], []
        for noise in NOISES:
            found = np.array([far_widths(frame(light, 3000, 400, 3000 * noise, 4095, seed)) for seed in range(count)])
            moments, fit = 100 * abs(found[:, :2] / truth - 1).max(axis=0)
            cells.append(f"{moments:4.1f} / {fit:4.1f}  {found[:, 2].sum():.0f}")
        print(f"{shape:12}{diameter!s:10}", *cells, sep=" | ")
