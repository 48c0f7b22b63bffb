"""No option is ignored, and each length is converted by the pitch along its own axis."""

import math

import numpy as np
import pytest
from pytest import approx

import improc
from tests.operations.beams.frames import FAR_FIELD_DISTANCE, far_field, frame, spot
from tests.operations.beams.test_caustic import Z, ideal, table
from tests.operations.beams.test_spot_facts import each_measurement


def deep(light, seed=0):
    return frame(light, 2500, 200, 3, 4095, seed)


@each_measurement
def test_a_dark_frame_is_subtracted(measure, light, field):
    stray = 0.3 * spot(50, (185, 110))
    found = measure(deep(light + stray).with_pitch((2, 2)), dark=deep(stray, seed=1))
    assert found[field] == approx(measure(deep(light).with_pitch((2, 2)))[field], rel=0.003)
    assert (found.x, found.y) == approx((160.3, 119.6), abs=0.03)


def test_a_caustic_s_dark_frame_is_subtracted_from_each_picture(folder):
    stray = 0.3 * spot(20, (165, 115))
    for index, diameter in enumerate(ideal(m2=1.2)[::2]):
        improc.write(deep(spot(diameter / 15) + stray), folder / f"{index}.pgm")
    path = table(folder, "z_mm,file", Z[::2], [f"{index}.pgm" for index in range(6)])
    with pytest.warns(improc.ImprocWarning, match="planes"):
        assert improc.caustic(path, wavelength=0.6328, pitch=15, dark=deep(stray, 1)).m2 == approx(1.2, rel=0.01)


def test_widths_in_micrometres_on_pixels_that_are_not_square():
    picture = deep(spot((90, 30))).with_pitch((2, 6))  # a round Gaussian of 180 um
    result = improc.beam(picture)
    for name, share in (("d", 1), ("fwhm", math.sqrt(math.log(2) / 2)), ("knife", 0.994)):
        assert (result[f"{name}_x_um"], result[f"{name}_y_um"]) == approx([180 * share] * 2, rel=0.01)
    assert improc.tophat(picture, "1/e2").diameter_um == approx(180, rel=0.01)


def test_the_area_that_is_asked_for_is_used():
    # Exponential wings hold light beyond two diameters' width.
    picture = improc.Picture(5 + 100 * spot(40, shape="exponential"))
    narrow, wide = (improc.beam(picture, area=area) for area in (2, 4))
    assert (narrow.area, wide.area) == (2, 4)
    assert narrow.d_x < 0.99 * wide.d_x


def test_a_numerical_aperture_s_angle_and_radius():
    picture = deep(far_field(0.3, "gaussian", (320, 240), (160, 120), 30)).with_pitch((30, 30))
    result, angle = improc.na(picture, distance=FAR_FIELD_DISTANCE), math.asin(0.3)
    assert (result.half_angle, result.radius_um) == approx((math.degrees(angle), 5000 * math.tan(angle)), rel=0.003)


def test_flux_is_out_of_the_light_within_115_per_cent_of_the_core():
    with pytest.warns(improc.ImprocWarning, match="truncated"):
        result = improc.flux(deep(spot(60)).with_pitch((1, 1)), core=50, at=[15])
    inner, whole = 1 - np.exp(-2 * (np.array([15, 1.15 * 25]) / 30) ** 2)
    assert result.flux == approx([inner / whole], rel=0.003)


def test_diffract_reports_the_pixels_that_it_was_given():
    far = improc.diffract(improc.Picture(spot(60), pitch=(5, 5)), distance="50mm", wavelength="633nm", pitch=(4, 7))
    assert (far.pitch, far.result.pitch_x_um, far.result.pitch_y_um) == ((4, 7), 4, 7)
