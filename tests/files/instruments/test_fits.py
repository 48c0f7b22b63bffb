import numpy as np
import pytest
from astropy.io import fits

from improc import ImprocError, Picture, read, write
from tests.files.instruments import recordings as made
from tests.files.instruments.recordings import FRAMES, taken
from tests.support import noise_picture

pytestmark = pytest.mark.usefixtures("folder")


def unit(values, **cards):
    made = fits.PrimaryHDU(values)
    made.header.update({name.replace("_", "-"): value for name, value in cards.items()})
    return made


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"])
def test_every_type_keeps_its_values(dtype):
    values = FRAMES.astype(dtype)
    assert taken(made.fits(unit(values)), frame=2)[0].pixels.tolist() == values[2].tolist()


def test_values_are_scaled_and_blanks_are_nan():
    data = made.fits(unit(np.array([[1, -9], [3, 4]], "i2"), XSCALE=0.5, XZERO=100, BLANK=-9))
    picture, warnings = taken(data.replace(b"XSCALE", b"BSCALE").replace(b"XZERO", b"BZERO"))
    np.testing.assert_array_equal(picture.pixels, [[100.5, np.nan], [101.5, 102]])
    assert warnings == ["non-finite"]


def test_later_units_compressed_or_not():
    table = fits.BinTableHDU.from_columns([fits.Column("a", "J", array=[1])])
    units = fits.CompImageHDU(FRAMES, name="SCI"), fits.ImageHDU(FRAMES[0, :5], name="SCI", ver=2)
    data = made.fits(unit(None, EXPTIME=30), table, *units)
    picture, _ = taken(data, frame=1)
    assert (picture.pixels.tolist(), picture.facts.details) == (FRAMES[1].tolist(), {"exposure": 30})
    assert [taken(data, dataset=name)[0].height for name in ("sci", "2", "SCI,2", "3")] == [10, 10, 5, 5]
    with pytest.raises(ImprocError, match=r"give one of SCI \(16x10x3\), SCI,2 \(16x5\)"):
        taken(data, dataset="1")
    with pytest.raises(ImprocError, match="tables or headers, and no picture"):
        taken(made.fits(unit(None), table))


def test_cards_give_the_pitch_and_details():
    picture, _ = taken(made.fits(unit(FRAMES, XPIXSZ=3.76, YPIXSZ=7.52, GAIN=100, DATE_OBS="2024-01-02T03:04:05")))
    assert (picture.pitch, picture.facts.details) == ((3.76, 7.52), {"gain": 100, "time": "2024-01-02T03:04:05"})
    assert taken(made.fits(unit(FRAMES, CDELT1=0.1, CDELT2=0.1)))[0].pitch is None
    assert taken(made.fits(unit(FRAMES, ROWORDER="BOTTOM-UP")))[1] == ["orientation"]


@pytest.mark.parametrize("depth", ["4", "8", "12", "16", "float"])
def test_what_is_written_comes_back_and_astropy_agrees(depth):
    plain, details = noise_picture(7, 5, depth), {"exposure": 0.25, "description": "it's a weld " * 9 + "end"}
    picture = Picture(plain.pixels, plain.white, (1 / 3, 5)).with_facts(bent_by="`gamma`", details=details)
    write(picture, "out.fits")
    back = read("out.fits")
    assert (back.pixels.dtype, back.white, back.pitch) == (picture.pixels.dtype, picture.white, picture.pitch)
    assert (back.pixels.tolist(), back.facts.bent_by, back.facts.details) == (plain.pixels.tolist(), "`gamma`", details)
    with fits.open("out.fits") as units:
        units.verify("exception")
        assert units[0].data.tolist() == plain.pixels.tolist()
        assert (units[0].header["YPIXSZ"], units[0].header["EXPTIME"]) == (5, 0.25)


def test_writing_over_another_programs_file_keeps_it(folder):
    picture, _ = taken(data := made.fits(unit(FRAMES[0]), fits.ImageHDU(FRAMES[1])), "sky.fits")
    write(picture, "sky.fits")
    write(read("sky.fits"), "sky.fits")
    assert [path.read_bytes() for path in folder.glob("sky.original*")] == [data]
