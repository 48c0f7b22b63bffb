"""`undistort` at 5 MP with a kept correction, against OpenCV's `remap`: python -m tests.benchmarks.undistort_speed"""

import cv2
import numpy as np

import improc
from improc.kernels.strips import reuse_memory
from improc.operations.gauging.grids.commands import correction_from
from tests.benchmarks.measuring import best_times, photograph
from tests.operations.gauging.targets import grid


def main():
    reuse_memory()
    target = improc.enlarge(grid(shape=(512, 612))[0], 4, method="linear")
    rows, columns = np.indices(target.shape)
    sources = correction_from(target)[0].sources(columns + 1j * rows)
    x, y = np.float32(sources.real), np.float32(sources.imag)
    pictures = {f"{bits} bits": photograph(target.width, target.height, bits) for bits in (8, 16)}
    pictures["float"] = improc.Picture(np.float32(pictures["16 bits"].pixels))
    for name, picture in pictures.items():
        ours, theirs = best_times(
            lambda picture=picture: improc.undistort(picture, target, spacing="1mm"),
            lambda picture=picture: cv2.remap(picture.pixels, x, y, cv2.INTER_LINEAR),
            seconds=3,
        )
        print(f"{name}: {1000 * ours:.0f} ms, {ours / theirs:.2f} times OpenCV's")


if __name__ == "__main__":
    main()
