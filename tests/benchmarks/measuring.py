"""Timing two things in turn, so that both meet the same machine."""

import time
import tracemalloc

import numpy as np
from scipy import ndimage
from skimage import data

from improc import Picture


def best_times(*jobs, seconds=1.0, least=3, before=lambda: None):
    """The shortest run of each job, after one to warm up. They take turns for about SECONDS."""
    times = [[] for _ in jobs]
    deadline = time.perf_counter() + seconds
    while len(times[0]) <= least or time.perf_counter() < deadline:
        for job, record in zip(jobs, times, strict=True):
            before()
            started = time.perf_counter()
            job()
            record.append(time.perf_counter() - started)
    return [min(record[1:] or record) for record in times]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def digitised(values, bits, seed):
    """VALUES from 0 to 1, with 1 % of noise."""
    white = 2**bits - 1
    noisy = (values + 0.01 * np.random.default_rng(seed).standard_normal(values.shape, np.float32)) * white
    return Picture(noisy.round().clip(0, white).astype(f"u{bits // 8}"))


def photograph(width, height, bits=8, shift=(0, 0), seed=0):
    scene = data.camera().astype(np.float32) / 255
    scale = np.array([460 / height, 460 / width])
    offset = 20 - scale * shift[::-1]
    return digitised(ndimage.affine_transform(scene, scale, offset, (height, width), order=1), bits, seed)


def laser_spot(width, height, bits=8):
    y, x = np.ogrid[:height, :width]
    return digitised(0.05 + 0.8 * np.exp(-2 * ((x - 0.52 * width) ** 2 + (y - 0.47 * height) ** 2) / 150**2), bits, 0)
