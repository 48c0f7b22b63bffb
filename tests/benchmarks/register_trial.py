"""How well `register` finds known motions: python -m tests.benchmarks.register_trial [PAIRS [SEED]]

Each pair is two crops of a photograph from scikit-image, one of them moved by up to 15 % of the frame, with its gain
changed by 20 %. Both get noise of 3 levels and are rounded to 8 bits. scikit-image's `phase_cross_correlation` meets
the same pairs under each of its settings.

The sensor kinds have a soft scene of only 4 levels RMS, moved by up to 8 px, under a pattern that stays in place.
"""

import sys
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from skimage import color, data, filters, registration

import improc
from tests.support import heard

PHOTOGRAPHS = ["camera", "astronaut", "coffee", "chelsea", "coins", "rocket", "brick", "grass", "gravel", "moon"]
PHOTOGRAPHS += ["immunohistochemistry", "hubble_deep_field"]
KINDS = ["plain", "binned", "smooth", "vessels", "lighting", "turned"]
SENSOR_KINDS = ["hot", "pattern", "lines", "all", "creeping"]


class Pair(NamedTuple):
    picture: np.ndarray
    reference: np.ndarray
    dx: float
    dy: float
    angle: float


@cache
def photograph(name):
    pixels = getattr(data, name)()
    return (color.rgb2gray(pixels) * 255 if pixels.ndim == 3 else pixels.astype(float))[:700, :700]


def digitised(values, random, noise=3):
    return (values + random.normal(0, noise, values.shape)).round().clip(0, 255).astype(np.uint8)


def moved(scene, dx, dy):
    """By the shift theorem, which shares no interpolation with the method on trial."""
    return fft.irfft2(ndimage.fourier_shift(fft.rfft2(scene), (dy, dx), scene.shape[1]), scene.shape)


def vessels(side, random):
    """The share of light that passes a tangle of filled vessels."""
    field = ndimage.gaussian_filter(random.normal(size=(side, side)), side / 16)
    return 1 - 0.6 * np.exp(-((field / np.hypot(*np.gradient(field)).mean() / 3) ** 2))


def make_pair(name, kind, random):
    scene = photograph(name)
    if kind == "smooth":
        scene = ndimage.gaussian_filter(scene, 3)
    side = min(256, int(min(scene.shape) / 1.4) // 2 * 2)
    dx, dy = random.uniform(-0.15, 0.15, 2) * side
    angle = random.uniform(-5, 5) if kind == "turned" else 0
    top, left = (random.integers(int(0.2 * side), length - int(1.2 * side) + 1) for length in scene.shape)
    crop = np.s_[top : top + side, left : left + side]
    if kind == "binned":  # a sensor's own aliasing: whole shifts of the photograph, then means of 2x2
        dx, dy = round(dx), round(dy)
        frames = np.roll(scene, (dy, dx), (0, 1))[crop], scene[crop]
        picture, reference = (each.reshape(side // 2, 2, -1, 2).mean(axis=(1, 3)) for each in frames)
        dx, dy = dx / 2, dy / 2
    elif kind == "turned":
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        y, x = np.mgrid[:side, :side] - (side - 1) / 2 - np.array([dy, dx])[:, None, None]
        places = top + (side - 1) / 2 + x * sin + y * cos, left + (side - 1) / 2 + x * cos - y * sin
        picture, reference = ndimage.map_coordinates(scene, places, order=5, mode="mirror"), scene[crop]
    else:
        picture, reference = moved(scene, dx, dy)[crop], scene[crop]
    if kind == "vessels":
        picture = picture * vessels(side, random)
    if kind == "lighting":
        picture = picture * np.linspace(0.6, 1.1, side) + np.linspace(0, 40, side)[:, None]
    picture = picture * random.choice([0.8, 1.2]) + random.uniform(-10, 10)
    return Pair(digitised(picture, random), digitised(reference, random), dx, dy, angle)


def make_dim_pair(name, kind, random):
    scene, side = ndimage.gaussian_filter(photograph(name), 1.5), 256
    dx, dy = random.uniform(-1, 1, 2) * (1 if kind == "creeping" else 8)
    top, left = (random.integers(10, length - side - 10) for length in scene.shape)
    crop, shape = np.s_[top : top + side, left : left + side], (side, side)
    faults = {
        "hot": (random.random(shape) < 0.005) * random.exponential(60, shape),
        "pattern": random.normal(0, 3, shape),
        "lines": random.normal(0, 2, side) + random.normal(0, 1, (side, 1)),
    }
    fixed = 60 + faults.get(kind, sum(faults.values()))
    scene = (scene - scene[crop].mean()) * 4 / scene[crop].std()
    return Pair(*(digitised(each[crop] + fixed, random, 2) for each in (moved(scene, dx, dy), scene)), dx, dy, 0)


def pairs(kind, count, seed=0):
    random = np.random.default_rng([seed, (KINDS + SENSOR_KINDS).index(kind)])
    make = make_pair if kind in KINDS else make_dim_pair
    return [make(PHOTOGRAPHS[index % len(PHOTOGRAPHS)], kind, random) for index in range(count)]


def attempt(picture, reference, **options):
    """The result and the codes of its warnings; None and "refused" for a refusal."""
    try:
        answer, warnings = heard(improc.register, picture, reference, **options)
    except improc.ImprocError:
        return None, ["refused"]
    return answer.result, warnings


def our_errors(trial):
    """For each pair: the distance and the angle from the truth, the uncertainty claimed, and whether it was doubted."""
    rows = []
    for pair in trial:
        found, warnings = attempt(pair.picture, pair.reference, rotation=bool(pair.angle))
        if found:
            miss = np.hypot(found.dx - pair.dx, found.dy - pair.dy)
            rows.append((miss, abs(found.angle - pair.angle), np.hypot(found.dx_err, found.dy_err), bool(warnings)))
    return np.array(rows).T


def peer_error(trial):
    """The RMS error of scikit-image's best setting."""
    errors = {}
    for pair in trial:
        for normalization in ("phase", None):
            for window in ("boxcar", "hann", ("tukey", 0.3)):
                taper = filters.window(window, pair.picture.shape) if window != "boxcar" else 1
                frames = [(each - each.mean()) * taper for each in pair[:2]]
                dy, dx = registration.phase_cross_correlation(
                    *frames, upsample_factor=200, normalization=normalization
                )[0]
                errors.setdefault((normalization, window), []).append(np.hypot(dx - pair.dx, dy - pair.dy))
    return min(map(rms, errors.values()))


def unrelated(count, seed=0):
    """What becomes of crops of two different photographs: the warnings of each pair."""
    random = np.random.default_rng(seed)
    outcomes = []
    for _ in range(count):
        side, blur = random.choice([48, 96, 200, 280]), random.choice([0, 0, 3])
        frames = []
        for name in random.choice(PHOTOGRAPHS, 2, replace=False):
            top, left = (random.integers(length - side) for length in photograph(name).shape)
            crop = photograph(name)[top : top + side, left : left + side]
            frames.append(digitised(ndimage.gaussian_filter(crop, blur), random))
        outcomes.append(attempt(*frames)[1])
    return outcomes


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


if __name__ == "__main__":
    count, seed = map(int, [*sys.argv[1:], *["60", "0"][len(sys.argv) - 1 :]])
    print("kind      RMS px  worst px  claimed  worst deg  warned  refused  scikit-image RMS px")
    for kind in KINDS + SENSOR_KINDS:
        trial = pairs(kind, count, seed)
        misses, turns, claimed, doubted = our_errors(trial)
        peer = "" if kind == "turned" else f"{peer_error(trial):.4f}"
        print(
            f"{kind:9} {rms(misses):.4f}  {misses.max():.4f}    {rms(claimed):.4f}   {turns.max():.4f}     "
            f"{doubted.sum():<7.0f} {count - len(misses):<8} {peer}"
        )
    outcomes = unrelated(5 * count, seed)
    refused, silent = outcomes.count(["refused"]), outcomes.count([])
    print(f"unrelated: {refused} refused, {len(outcomes) - refused - silent} warned of, {silent} passed in silence")
