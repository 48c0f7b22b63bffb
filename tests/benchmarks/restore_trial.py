"""Blind restoration on photographs that it was not tuned on: python -m tests.benchmarks.restore_trial [PART ...]"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import restoration

import improc
from improc.operations.restoration.finding.thesis import ESTIMATORS
from tests.operations.restoration.cases import (
    HELD_OUT,
    make_case,
    photograph,
    random_cases,
    random_shakes,
    sharp_pictures,
)

SIDE = 400
GOOD = 2  # dB; a result that gains this much should not be called doubtful

ROUND_TRIPS = """
import sys, numpy as np
from PIL import Image
from scipy import fft
pixels = np.asarray(Image.open(sys.argv[1]), np.float32)
for _ in range(20):
    fft.irfft2(fft.rfft2(pixels, workers=int(sys.argv[2])), pixels.shape, workers=int(sys.argv[2]))
"""


def is_doubtful(result):
    return any(warning.startswith("doubtful") for warning in result.warnings)


def report_honesty(gains, doubts):
    gains, doubts = np.array(gains), np.array(doubts)
    print(
        f"made worse: {np.sum(gains < 0)}, of which in silence {np.sum((gains < 0) & ~doubts)}; "
        f"doubtful: {np.sum((gains >= GOOD) & doubts)} of {np.sum(gains >= GOOD)} good results"
    )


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
    right, doubts, noise_errors, gains = [], [], [], defaultdict(list)
    for case in cases:
        found, won = measure(case)
        won |= {
            f"{method}, true psf": case.gain(improc.restore(case.blurred, method, psf=case.psf)) for method in others
        }
        doubts.append(is_doubtful(found))
        right.append(case.is_matched_by(found))
        noise_errors.append(abs(found.noise / case.noise - 1))
        for name, gain in won.items():
            gains[name].append(gain)
        truth = " ".join(f"{name}={value:.2f}" for name, value in case.blur.items())
        verdict = "right" if right[-1] else f"WRONG {found.kind} {found.length} {found.angle} {found.radius}"
        print(f"{case.name:22} {truth:40} {verdict}, noise {noise_errors[-1]:.0%} off,", np.round([*won.values()], 1))
    print(f"blur right in {sum(right)} of {len(right)}; noise within 25 % in {np.sum(np.array(noise_errors) <= 0.25)}")
    report_honesty(gains["restore"], doubts)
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


def blind_trial(title, cases):
    """Bare `restore` alone. Returns the gains."""
    gains, doubts, seconds = [], [], []
    for case in cases:
        started = time.process_time()
        restored = improc.restore(case.blurred)
        seconds.append(time.process_time() - started)
        found = restored.result
        gains.append(case.aligned_gain(restored) if "shake" in (case.kind, found.kind) else case.gain(restored))
        doubts.append(is_doubtful(found))
        verdict = f"confidence {found.confidence:.2f}, gamma {found.gamma}" + ", doubtful" * doubts[-1]
        print(f"{case.name:22} {case.kind:8} {found.kind:8} {gains[-1]:5.1f} dB, {verdict}")
    print(
        f"{title}: median {np.median(gains):.1f} dB, worst {min(gains):.1f}, {np.sum(np.array(gains) >= 4)} of "
        f"{len(gains)} gain 4 dB; processor time {np.median(seconds):.1f} s, and {max(seconds):.1f} at most"
    )
    report_honesty(gains, doubts)
    return gains


def shake(each, seed):
    cases = list(random_shakes(HELD_OUT, each - 1, seed))
    gains = blind_trial("shakes", cases)
    known = [case.aligned_gain(improc.restore(case.blurred, psf=case.psf)) for case in cases]
    lead = np.median(np.subtract(known, gains))
    print(f"true psf: median {np.median(known):.1f} dB, which leads by a median of {lead:.1f}")


def jpeg(each, seed):
    blind_trial("straight, JPEG", [case.as_jpeg() for case in random_cases(HELD_OUT, each // 3, seed, side=SIDE)])
    blind_trial("shakes, JPEG", [case.as_jpeg() for case in random_shakes(HELD_OUT, each // 3, seed)])


def gamma(each, seed):
    blind_trial("straight, gamma", random_cases(HELD_OUT, each // 3, seed, side=SIDE, gamma=2.2))
    blind_trial("shakes, gamma", random_shakes(HELD_OUT, each // 3, seed, gamma=2.2))


def speed(each, seed):
    """Whole processes on 5 megapixels, each on the same number of threads."""
    from improc.kernels.strips import thread_count

    tiles = [np.asarray(Image.fromarray(photograph(name)).resize((512, 512))) for name in HELD_OUT]
    scene = np.block([[tiles[(5 * row + column) % len(tiles)] for column in range(5)] for row in range(4)])[:, :2448]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "blurred.pgm")
        Image.fromarray(improc.noise(improc.blur(scene, "motion", length=21, angle=30), 1.5).pixels).save(path)
        runs = ["-m", "improc", "-c", f'read "{path}"; restore'], ["-c", ROUND_TRIPS, path, str(thread_count())]
        seconds = np.zeros((3, 2))
        for attempt, which in np.ndindex(seconds.shape):
            started = time.perf_counter()
            subprocess.run([sys.executable, *runs[which]], check=True, capture_output=True)
            seconds[attempt, which] = time.perf_counter() - started
    ours, peer = seconds.min(axis=0)
    print(f"restore {ours:.2f} s, 20 FFT round trips {peer:.2f} s: {ours / peer:.1f} times")


def thesis(each, seed):
    cases = list(random_cases(HELD_OUT, each, seed, side=SIDE))
    for name, estimator in ESTIMATORS.items():
        right = [case.kind for case in cases if case.is_matched_by(estimator(case.blurred.astype(np.float32)))]
        none = sum(estimator(photograph(each, SIDE).astype(np.float32)).kind == "none" for each in HELD_OUT)
        print(
            f"{name:9} motion {right.count('motion')}, defocus {right.count('defocus')} of {len(cases) // 2} each; "
            f"none for {none} of {len(HELD_OUT)} sharp photographs"
        )
    random = np.random.default_rng(seed)
    square = [
        make_case(name, side=SIDE, length=random.uniform(7, 35), angle=angle) for name in HELD_OUT for angle in (0, 90)
    ]
    right = sum(case.is_matched_by(ESTIMATORS["line"](case.blurred.astype(np.float32))) for case in square)
    print(f"line      {right} of {len(square)} level and upright motions")


def sharp(each, seed):
    photographs = [(f"{name} {side}", photograph(name, side)) for name in HELD_OUT for side in (SIDE, SIDE // 2)]
    for title, pictures in {"photographs": photographs, "drawn pictures": list(sharp_pictures())}.items():
        wrong = [name for name, pixels in pictures if improc.estimate(pixels).kind != "none"]
        print(f"none for {len(pictures) - len(wrong)} of {len(pictures)} sharp {title}", *wrong, sep="; not ")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (single, both, shake, jpeg, gamma, thesis, sharp, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--each", type=int, default=6, help="cases for each photograph")
    parser.add_argument("--seed", type=int, default=8609)
    options = parser.parse_args()
    warnings.simplefilter("ignore", improc.ImprocWarning)
    for name in options.parts:
        parts[name](options.each, options.seed)
