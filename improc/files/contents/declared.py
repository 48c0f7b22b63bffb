"""The curve that a file declares: as a gamma, or in an ICC profile (ICC.1:2010, sections 10.5 and 10.16)."""

import struct
from contextlib import suppress
from typing import Any

import numpy as np

from improc.files.contents.details import number_of
from improc.notices import note
from improc.values.curves import SRGB, VIDEO, Curve
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array

_LINEAR_GAMMA = 0.005  # a gamma this near to 1 moves a width by less than its usual uncertainty
_SAME_CURVE = 0.002  # of the full scale, which is half a count in 8 bits
_TAG_TABLE = 128


def declared_curve(curve: Curve, where: str = "the file") -> Facts:
    if abs(curve.gamma - 1) <= _LINEAR_GAMMA:
        return NO_FACTS
    return Facts(bent_by=f"the {curve} that {where} declares", curve=curve)


def is_only_declared(facts: Facts) -> bool:
    """Whether nothing but a tag in the file says that the counts are bent."""
    return facts.curve is not None and facts.bent_by == declared_curve(facts.curve).bent_by


def declared_gamma(gamma: Any) -> Facts:
    """GAMMA is the power that undoes the coding, such as 2.2."""
    number = number_of(gamma)
    return declared_curve(Curve(number)) if number and number > 0 else NO_FACTS


def profile_facts(profile: Any) -> Facts:
    """By the grey or green curve of an ICC PROFILE. A damaged one says nothing."""
    with suppress(struct.error, ValueError, TypeError, LookupError, ArithmeticError):
        if profile[12:16] == b"prtr":  # Photoshop gives one to any grey picture, without touching its counts
            note("the file's ICC profile is a printer's, which says nothing of the counts, and was not used")
            return NO_FACTS
        (count,) = struct.unpack_from(">I", profile, _TAG_TABLE)
        places = dict(struct.iter_unpack(">4sI4x", profile[_TAG_TABLE + 4 :][: 12 * count]))
        place = places.get(b"kTRC") or places.get(b"gTRC")
        if curve := place and _curve_in(profile[place:]):
            return declared_curve(curve, "the file's ICC profile")
        return Facts(bent_by="the curve in the file's ICC profile")
    return NO_FACTS


def with_curve(facts: Facts, *said: Facts) -> Facts:
    """FACTS with the first cause and the first curve that they, or else those SAID, give."""
    causes, curves = zip(*((each.bent_by, each.curve) for each in (facts, *said)), strict=True)
    return facts._replace(bent_by=next(filter(None, causes), ""), curve=next(filter(None, curves), None))


def _curve_in(tag: bytes) -> Curve | None:
    if tag.startswith(b"para"):
        kind, gamma = struct.unpack_from(">H2xi", tag, 8)
        scale, shift = struct.unpack_from(">2i", tag, 16) if kind else (1, 0)
        coded = np.linspace(0, 1, 256)
        return _known(Curve(gamma / 2**16, max(shift / scale, 0)).undone(coded, 1))
    (count,) = struct.unpack_from(">I", tag, 8)
    entries = np.frombuffer(tag, ">u2", count, 12)
    return Curve(float(entries[0] / 256) if count else 1) if count < 2 else _known(entries / 65535)


def _known(light: Array) -> Curve | None:
    """The curve that gives this LIGHT at even steps from black to white."""
    coded = np.linspace(0, 1, light.size)
    power = Curve(round(float(-np.log2(np.interp(1 / 2, coded, light).clip(1e-9))), 3))
    return next((each for each in (SRGB, VIDEO, power) if abs(each.undone(coded, 1) - light).max() < _SAME_CURVE), None)
