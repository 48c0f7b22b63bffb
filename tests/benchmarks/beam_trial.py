"""Measures generated beams of known size, and reports errors, coverage and warnings.

python -m tests.benchmarks.beam_trial [--frames 400] [--seed 0] [--peer] [--without CORRECTION] [TRIAL ...]
"""

import argparse
import warnings
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

import improc
from improc.operations.beams.profile.beam import measure_beam
from improc.operations.beams.spots.find import CORRECTIONS, find_spot
from tests.operations.beams import frames
from tests.support import heard


class Outcome(NamedTuple):
    """One frame: each field's relative error and stated uncertainty. A refusal has no fields."""

    errors: dict
    codes: list
    misnamed: bool = False  # it has warnings, and none names a fault that was put in


def measured(command, picture, truth, **options):
    try:
        result, codes = heard(command, picture, **options)
    except improc.ImprocError:
        return Outcome({}, ["refused"])
    return Outcome(
        {name: (result[name] / value - 1, result[f"{name}_err"] / value) for name, value in truth.items()}, codes
    )


def beam_without(corrections, picture):
    return measure_beam(find_spot(picture, without=corrections))


def beams(kind):
    def trial(random, without=()):
        picture, truth, faults = frames.random_beam(random, **frames.KINDS[kind])
        outcome = measured(partial(beam_without, without) if without else improc.beam, picture, truth)
        fitting = set().union(*(frames.FAULTS[fault] for fault in faults))
        return outcome._replace(misnamed=bool(faults and outcome.codes and not fitting & set(outcome.codes)))

    return trial


def gaussian_fit(random):
    picture, truth, _ = frames.random_beam(random, shapes=["gaussian"])
    return measured(
        improc.gaussian2d, picture, {f"radius_{axis}": truth[f"d_{axis}"] / 2 for axis in ("major", "minor")}
    )


def core_fit(random):
    return measured(improc.gprofile2d, *frames.random_core(random))


def mode_field(random):
    return measured(improc.mfd, *frames.random_mode(random))


def aperture(random):
    return measured(improc.na, *frames.random_far_field(random), distance=frames.FAR_FIELD_DISTANCE)


def reticle(random):
    return measured(
        lambda seen: improc.calibrate(seen, reticle=seen, lines=1).result, *frames.random_micrometer(random)
    )


TRIALS = {kind: beams(kind) for kind in frames.KINDS}
TRIALS |= {"gaussian2d": gaussian_fit, "gprofile2d": core_fit, "mfd": mode_field, "na": aperture, "reticle": reticle}


def run(trial, count, seed, without=()):
    """WITHOUT names corrections to leave out of `beam`."""
    measure = partial(TRIALS[trial], without=without) if trial in frames.KINDS else TRIALS[trial]
    return [measure(np.random.default_rng([seed, index])) for index in range(count)]


def summary(outcomes):
    """Shares, over all fields. `silent` counts frames over 5 % off with no warning."""
    error, err = np.array([pair for each in outcomes for pair in each.errors.values()] or [(np.nan, np.nan)]).T
    return {
        "rms": np.sqrt(np.mean(error**2)),
        "bias": error.mean(),
        "median": np.median(abs(error)),
        "covered": np.mean(abs(error) <= 2 * err),
        "warned": np.mean([bool(each.codes) for each in outcomes]),
        "refused": np.mean([not each.errors for each in outcomes]),
        "silent": sum(not each.codes and any(abs(off) > 0.05 for off, _ in each.errors.values()) for each in outcomes),
        "misnamed": sum(each.misnamed for each in outcomes),
    }


def peer(count, seed):
    """laserbeamsize with its defaults, on the frames of the standard trial."""
    import laserbeamsize

    errors = []
    for index in range(count):
        picture, truth, _ = frames.random_beam(np.random.default_rng([seed, index]))
        with warnings.catch_warnings(action="ignore"):
            _, _, major, minor, _ = laserbeamsize.beam_size(np.array(picture))
        errors += [(major or 0) / truth["d_major"] - 1, (minor or 0) / truth["d_minor"] - 1]
    errors = np.abs(errors)
    return f"laserbeamsize: median {np.median(errors):.2%}, more than 5 % off {np.mean(errors > 0.05):.1%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=", ".join(TRIALS))
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peer", action="store_true", help="also run laserbeamsize")
    parser.add_argument("--without", action="append", default=[], choices=CORRECTIONS, help="leave this out of `beam`")
    given = parser.parse_args()
    for name in given.trials or (frames.KINDS if given.without else TRIALS):
        outcomes = run(name, given.frames, given.seed, given.without)
        figures = summary(outcomes)
        counts = [f"{key} {figures.pop(key)}" for key in ("silent", "misnamed")]
        codes = Counter(code for each in outcomes for code in set(each.codes))
        print(f"{name:<14}", *(f"{key} {value:.2%}" for key, value in figures.items()), *counts, dict(codes))
    if given.peer:
        print(peer(given.frames, given.seed))
