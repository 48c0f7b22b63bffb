"""How well and how fast `objects` works: python -m tests.benchmarks.objects_trial [real scenes discs noise speed]

`real` needs IMPROC_TEST_DATA.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import feature, filters, measure, segmentation

import improc
from tests.operations.objects import particle_scenes as scenes

COLUMNS = ("centroid", "area", "equivalent_diameter_area", "perimeter", "orientation", "intensity_mean")
DISCS = [(10, 0.5, 2), (10, 1, 5), (10, 1, 10), (10, 1.5, 5), (6, 1, 3), (20, 1, 5), (20, 3, 5), (40, 1, 10)]


def report(name, pairs):
    with tempfile.TemporaryDirectory() as folder:
        scores = [scenes.score(scenes.labelled(picture, Path(folder))[1], truth) for picture, truth in pairs]
    f1, error = np.mean(scores, axis=0)
    print(f"{name:20} {len(scores):3} pictures  F1 {f1:.3f}  count error {error:.1%}")


def real():
    for name in ("nuclei", "particles"):
        pairs = list(scenes.outlined(Path(os.environ["IMPROC_TEST_DATA"]), name))
        report(f"{name}, tuned on", pairs[::2])
        report(f"{name}, held out", pairs[1::2])


def generated():
    for scene in scenes.SCENES + scenes.HARD_SCENES:
        report(scene.__name__, map(scene, range(100, 106)))


def discs():
    print("diameter, blur, noise; mean errors; share within two uncertainties")
    for diameter, blur, noise in DISCS:
        errors = scenes.disc_errors(100, diameter, blur, noise, 12)
        means = [f"{name} {errors[name].mean() / diameter:+.1%}" for name in ("diameter", "feret_max")]
        names = ("x", "diameter", "perimeter", "feret_max", "feret_min")
        held = [f"{name} {np.mean(abs(errors[name]) < 2 * errors[name + '_err']):.0%}" for name in names]
        print(diameter, blur, noise, *means, f"circularity {1 + errors['circularity'].mean():.3f}", "|", *held)


def noise():
    for name, make in scenes.NOISES.items():
        frames = (make(np.random.default_rng(seed).normal(size=(240, 320))) for seed in range(100, 106))
        print(f"{name:20}", *(improc.objects(frame).count for frame in frames))


def with_scikit_image(pixels, columns):
    inside = pixels > filters.threshold_otsu(pixels)
    depth = ndimage.distance_transform_edt(inside)
    markers = np.zeros(pixels.shape, np.int32)
    peaks = feature.peak_local_max(depth, min_distance=5)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return len(measure.regionprops_table(segmentation.watershed(-depth, markers, mask=inside), pixels, columns)["area"])


def seconds(job, pixels):
    job(pixels[:100, :100])
    started = time.process_time()
    job(pixels)
    return time.process_time() - started


def speed():
    for count, shape in ((500, (1024, 1224)), (2000, (2048, 2448)), (8000, (2048, 2448))):
        pixels = scenes.powder(0, count=count, radius=10, spread=0.2, shape=shape)[0]
        own, peer = seconds(improc.objects, pixels), seconds(lambda part: with_scikit_image(part, COLUMNS), pixels)
        print(f"{pixels.size / 1e6:.2f} MP, {count} objects: {own:.1f} s of CPU, {own / peer:.2f} of scikit-image's")


if __name__ == "__main__":
    warnings.simplefilter("ignore", improc.ImprocWarning)
    trials = {"real": real, "scenes": generated, "discs": discs, "noise": noise, "speed": speed}
    for trial in sys.argv[1:] or trials:
        trials[trial]()
