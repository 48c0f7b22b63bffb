"""What a frame costs in an HDF5 array that is chunked across all its frames: python -m tests.benchmarks.hdf5_speed."""

import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from improc.files.pictures.opening import opened


def seconds_a_frame(path, count, side=256):
    with h5py.File(path, "w") as file:
        frames = np.random.default_rng(0).poisson(100, (count, side, side)).astype(np.uint16)
        file.create_dataset("frames", data=frames, chunks=(count, 16, 16), compression="gzip", compression_opts=1)
    started = time.process_time()
    with opened(path, {}) as frames:
        for index in range(count):
            frames.load(index)
    return (time.process_time() - started) / count


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 400, 1600):
            print(f"{count:5} frames of 256x256: {1000 * seconds_a_frame(Path(folder, 'a.h5'), count):.1f} ms each")
