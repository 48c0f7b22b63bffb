"""`spots` on generated arrays with a tenfold range of power. Run `python -m tests.benchmarks.spots_trial [SEED]`."""

import sys
from collections import Counter

import numpy as np

import improc
from tests.operations.beams.arrays import frame, grid, misses
from tests.support import heard

# The spacing in diameters, and the options of `frame`.
KINDS = {
    "Gaussian, 2 diameters apart": (2, {}),
    "Gaussian, 1.5 apart": (1.5, {}),
    "Gaussian, 1.1 apart": (1.1, {}),
    "Oval, 2 apart": (2, {"oval": 0.6}),
    "Flat tops, 1.5 apart": (1.5, {"shape": "flat"}),
    "Graded cores, 1.5 apart": (1.5, {"shape": "graded"}),
    "Doughnuts, 2 apart": (2, {"shape": "doughnut"}),
    "Slope, shot noise and hot pixels, 2 apart": (2, {"ugly": True}),
    "8 bits, 2 apart": (2, {"bits": 8, "noise": 0.7}),
}


def trial(spacing, options, random, frames=12):
    errors, stated, silent, miscounted, codes = [], [], 0, 0, Counter()
    for _ in range(frames):
        diameter = random.uniform(14, 50)
        places = grid(random.integers(2, 5), random.integers(1, 4), spacing * diameter, random.uniform(-5, 5))
        powers = random.permutation([1, 10, *10 ** random.random(places.size - 2)])
        sizes = diameter * random.uniform(0.9, 1, places.size)
        picture, truth = frame(places, sizes, powers, seed=random.integers(9999), **options)
        found, warnings = heard(improc.spots, picture)
        codes.update(set(warnings))
        if found.count != places.size:
            miscounted, silent = miscounted + 1, silent + (not warnings)
            continue
        errors += misses(found, truth).ravel().tolist()
        stated += misses(found, truth, "_err").ravel().tolist()
        silent += not warnings and abs(misses(found, truth)).max() > 0.05
    errors = np.abs(errors or [np.nan])
    figures = f"RMS {np.sqrt(np.mean(errors**2)):.2%}, worst {errors.max():.1%}"
    covered = f"{np.mean(errors < 2 * np.array(stated or [0])):.0%} within 2 sigma"
    return f"{figures}, {covered}, {miscounted} miscounted, {silent} silently wrong, warnings {dict(codes)}"


if __name__ == "__main__":
    for kind, (spacing, options) in KINDS.items():
        random = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
        print(f"{kind}: {trial(spacing, options, random)}", flush=True)
