"""Blind restoration on photographs that it was not tuned on: python -m tests.benchmarks.restore_trial [PART ...]"""

import argparse
import warnings
from collections import defaultdict

import numpy as np
from skimage import restoration

import improc
from improc.operations.restoration.thesis import ESTIMATORS
from tests.operations.restoration.cases import HELD_OUT, photograph, random_cases, sharp_pictures

SIDE = 400


def peer_gains(case):
    """scikit-image with the true psf, mirrored borders, and for each case the setting that scores best."""
    margin = len(case.psf)
    padded, inner = np.pad(case.blurred / np.float32(255), margin, "reflect"), (slice(margin, -margin),) * 2
    psf = case.psf.astype(np.float32)
    wiener = [restoration.wiener(padded, psf, balance) for balance in (0.001, 0.003, 0.01, 0.03, 0.1)]
    lucy = [restoration.richardson_lucy(padded, psf, steps) for steps in (10, 30)]
    return {
        f"scikit-image {name}": max(case.gain((255 * each[inner]).round().clip(0, 255)) for each in tries)
        for name, tries in {"wiener": wiener, "richardson_lucy": lucy}.items()
    }


def measure(case):
    """What bare `restore` found, and the gain of each way to restore."""
    bare = improc.restore(case.blurred)
    gains = {
        "restore": case.gain(bare),
        "restore, true numbers": case.gain(improc.restore(case.blurred, **case.blur)),
        "restore, true psf": case.gain(improc.restore(case.blurred, psf=case.psf)),
    }
    return bare.result, gains | peer_gains(case)


def trial(cases, others=()):
    right, noise_errors, gains = [], [], defaultdict(list)
    for case in cases:
        found, won = measure(case)
        won |= {
            f"{method}, true psf": case.gain(improc.restore(case.blurred, method, psf=case.psf)) for method in others
        }
        right.append(case.is_matched_by(found))
        noise_errors.append(abs(found.noise / case.noise - 1))
        for name, gain in won.items():
            gains[name].append(gain)
        truth = " ".join(f"{name}={value:.2f}" for name, value in case.blur.items())
        verdict = "right" if right[-1] else f"WRONG {found.kind} {found.length} {found.angle} {found.radius}"
        print(f"{case.name:22} {truth:40} {verdict}, noise {noise_errors[-1]:.0%} off,", np.round([*won.values()], 1))
    print(f"blur right in {sum(right)} of {len(right)}; noise within 25 % in {np.sum(np.array(noise_errors) <= 0.25)}")
    for name, each in gains.items():
        lead = np.subtract(gains["restore"], each)
        print(
            f"{name:30} median {np.median(each):5.2f} dB, worst {min(each):5.2f}; bare restore leads by a median of "
            f"{np.median(lead):5.2f}, by {lead.min():5.2f} at least, and trails by over 0.5 in {np.sum(lead < -0.5)}"
        )


def single(each, seed):
    trial(random_cases(HELD_OUT, each, seed, side=SIDE), ("wiener", "inverse", "equalize", "lucy"))


def both(each, seed):
    trial(random_cases(HELD_OUT, each // 3, seed, ["both"], SIDE))


def thesis(each, seed):
    cases = list(random_cases(HELD_OUT, each, seed, side=SIDE))
    for name, estimator in ESTIMATORS.items():
        right = [case.kind for case in cases if case.is_matched_by(estimator(case.blurred.astype(np.float32)))]
        none = sum(estimator(photograph(each, SIDE).astype(np.float32)).kind == "none" for each in HELD_OUT)
        print(
            f"{name:9} motion {right.count('motion')}, defocus {right.count('defocus')} of {len(cases) // 2} each; "
            f"none for {none} of {len(HELD_OUT)} sharp photographs"
        )


def sharp(each, seed):
    photographs = [(f"{name} {side}", photograph(name, side)) for name in HELD_OUT for side in (SIDE, SIDE // 2)]
    for title, pictures in {"photographs": photographs, "drawn pictures": list(sharp_pictures())}.items():
        wrong = [name for name, pixels in pictures if improc.estimate(pixels).kind != "none"]
        print(f"none for {len(pictures) - len(wrong)} of {len(pictures)} sharp {title}", *wrong, sep="; not ")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (single, both, thesis, sharp)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--each", type=int, default=6, help="cases for each photograph")
    parser.add_argument("--seed", type=int, default=8609)
    options = parser.parse_args()
    warnings.simplefilter("ignore", improc.ImprocWarning)
    for name in options.parts:
        parts[name](options.each, options.seed)
