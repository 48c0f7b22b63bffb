"""Measures generated bars, discs and slanted edges of known size, and reports errors, coverage and warnings.

python -m tests.benchmarks.edges_trial [--frames 200] [--seed 0] [TRIAL ...]
"""

import argparse
from collections import Counter

import numpy as np

import improc
from tests.operations.gauging import edge_frames as frames
from tests.support import heard


def bars(**conditions):
    def trial(random):
        picture, line, truth = frames.random_bar(random, **conditions)
        return truth, *heard(improc.caliper, picture, line)

    return trial


def chords(random):
    picture, truth = frames.random_disc(random, noise=0.02)
    return {"distance": truth["diameter"]}, *heard(improc.caliper, picture, (2, truth["y"], 117, truth["y"]))


def discs(**conditions):
    def trial(random):
        picture, truth = frames.random_disc(random, **conditions)
        return truth, *heard(improc.circle, picture, count=1 + ("offset" in truth))

    return trial


def edges(blur, noise=0.01, slope=0.0):
    def trial(random):
        angle = random.choice([-1, 1]) * random.uniform(3, 10) + 90 * random.integers(4)
        picture = frames.camera(frames.shaded(frames.slanted_edge(blur, angle), slope, random), noise, random)
        return {"mtf50": 0.18739 / blur}, *heard(improc.mtf, picture)

    return trial


TRIALS = {
    "bars": bars(),
    "bars-shaded": bars(slope=0.004),
    "bars-noisy": bars(noise=0.1),
    "bars-narrow": bars(widths=(6, 12)),
    "bars-discs": chords,
    "discs": discs(),
    "discs-small": discs(diameters=(10, 20)),
    "discs-noisy": discs(noise=0.15),
    "discs-flawed": discs(flaws=4, slope=0.004),
    "discs-fibres": discs(diameters=(70, 95), flaws=2, slope=0.003, core=True),
    **{f"edges-{blur}": edges(blur) for blur in (0.5, 1, 2, 4)},
    "edges-shaded": edges(1, slope=0.003),
    "edges-noisy": edges(1, noise=0.05),
}


def outcomes(name, count, seed=0):
    """For each field, its errors and stated uncertainties; and how often each warning came. MTF50's are in per cent."""
    errors, codes = {}, Counter()
    for number in range(count):
        try:
            truth, result, warnings = TRIALS[name](np.random.default_rng([seed, number]))
        except improc.ImprocError:
            codes["refused"] += 1
            continue
        codes.update(set(warnings))
        for field, value in truth.items():
            unit = value / 100 if field == "mtf50" else 1
            if result[field] is not None:
                errors.setdefault(field, []).append(((result[field] - value) / unit, result[f"{field}_err"] / unit))
    return {field: np.transpose(pairs) for field, pairs in errors.items()}, codes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", default=[""], help="the starts of their names")
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in (name for name in TRIALS if name.startswith(tuple(options.trials))):
        errors, codes = outcomes(name, options.frames, options.seed)
        print(name, dict(codes), flush=True)
        for field, (misses, errs) in errors.items():
            rms, covered = np.sqrt(np.mean(misses**2)), np.mean(abs(misses) <= 2 * errs)
            print(
                f"  {field:15} bias {misses.mean():+.3f}  rms {rms:.3f}  worst {abs(misses).max():.3f}  {covered:.1%}"
            )


if __name__ == "__main__":
    main()
