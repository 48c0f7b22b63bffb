"""`sensor`, `distortion` and `duplex` on random instruments of known values.

python -m tests.benchmarks.qualifying_trial [COUNT]
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import improc
from tests.operations.gauging.instruments import Camera, gauge
from tests.operations.gauging.targets import grid
from tests.support import heard


def sensor(random, seed):
    camera = Camera(seed, gain=random.uniform(0.15, 1), noise=random.uniform(5, 12), dsnu=random.uniform(3, 9))
    with tempfile.TemporaryDirectory() as folder:
        return *heard(improc.sensor, camera.record(Path(folder), steps=20)), camera.truth()


def distortion(random, seed):
    kind = random.choice(["dots", "holes", "lines", "chessboard"])
    k, period, size, turn, lean, noise = random.uniform([0.03, 12, 0.15, -15, -0.15, 1], [0.3, 30, 0.5, 15, 0.15, 10])
    k *= random.choice([1, -0.4])
    picture, truth = grid(kind, k, period, size, turn=turn, lean=lean, noise=noise, ugly=seed % 2, seed=seed)
    return *heard(improc.distortion, picture), truth


def duplex(random, seed):
    pitch = random.choice([25, 50, 100, 150])
    blur, tilt, noise, shading = random.uniform([max(45, pitch / 2), -8, 0.002, 0], [220, 8, 0.03, 1])
    picture, truth = gauge(blur, pitch, tilt, noise, shading, seed=seed)
    return *heard(improc.duplex, picture, (2, 30, picture.width - 2, 30), width=41), {"resolution_um": truth}


def main(count=60):
    for trial in sensor, distortion, duplex:
        random, rows, doubted = np.random.default_rng(1288), defaultdict(list), defaultdict(int)
        for seed in range(count):
            try:
                result, codes, truth = trial(random, seed)
            except improc.ImprocError:
                codes = ["refused"]
            if codes:
                doubted[codes[0]] += 1
                continue
            for name, value in truth.items():
                if result[name] is not None:
                    rows[name].append((result[name] / value - 1, (result[name] - value) / result[f"{name}_err"]))
        print(f"{trial.__name__}: {count} trials; left out: {dict(doubted)}")
        for name, pairs in rows.items():
            shares, sigmas = np.abs(pairs).T
            covered = f"{np.mean(sigmas < 2):.0%} within 2 uncertainties, worst {sigmas.max():.1f}"
            print(f"  {name:20} {np.sqrt(np.mean(shares**2)):.2%} RMS, {covered}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
