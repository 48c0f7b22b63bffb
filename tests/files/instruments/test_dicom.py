import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid

from improc import ImprocError, read
from tests.files.instruments.recordings import FRAMES, dicom, taken, times
from tests.support import run

pytestmark = pytest.mark.usefixtures("folder")

SHIPPED = Path(pydicom.__file__).parent / "data" / "test_files"
LOSSLESS = {
    uid.ExplicitVRLittleEndian: None,
    uid.ImplicitVRLittleEndian: None,
    uid.DeflatedExplicitVRLittleEndian: None,
    uid.JPEGLosslessSV1: lambda frame: imagecodecs.ljpeg_encode(frame.view("u2") & 4095, bitspersample=12),
    uid.JPEGLSLossless: lambda frame: imagecodecs.jpegls_encode(frame.view("u2") & 4095),
    uid.JPEG2000Lossless: lambda frame: imagecodecs.jpeg2k_encode(frame, codecformat="j2k", reversible=True),
}
PATIENT = {
    "PatientName": "Qzname^Qzgiven",
    "PatientID": "Qzid",
    "PatientBirthDate": "19570311",
    "AcquisitionDate": "19880412",
    "AcquisitionTime": "101112",
    "StudyDescription": "Qzstudy",
    "SeriesDescription": "Qzseries",
    "ImageComments": "Qzcomment",
    "InstitutionName": "Qzplace",
}


@pytest.mark.parametrize("syntax", LOSSLESS, ids=lambda syntax: syntax.keyword)
@pytest.mark.parametrize("values", [FRAMES, FRAMES.astype("i2") - 2000], ids=["unsigned", "signed"])
def test_stored_counts_are_kept(syntax, values):
    picture, warnings = taken(dicom(syntax, LOSSLESS[syntax], values), frame=2)
    assert (picture.pixels.tolist(), warnings, picture.facts.bent_by) == (values[2].tolist(), [], "")
    assert picture.white == (2047 if values.min() < 0 else 4095)


@pytest.mark.parametrize("name", ["RLE", "bigendian", "implicit", "jp2klossless", "jpeg_ls_lossless", "padded"])
def test_one_scan_in_other_codings(name):
    truth = pydicom.dcmread(SHIPPED / "MR_small.dcm").pixel_array
    assert read(SHIPPED / f"MR_small_{name}.dcm").pixels.tolist() == truth.tolist()


@pytest.mark.parametrize("name", ["SC_rgb_jpeg", "SC_jpeg_no_color_transform", "SC_rgb_dcmtk_+eb+cy+s2"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_colours_agree_with_pydicom(name):
    picture = read(SHIPPED / f"{name}.dcm", channel="green")
    np.testing.assert_allclose(picture.pixels, pydicom.dcmread(SHIPPED / f"{name}.dcm").pixel_array[..., 1], atol=1)
    assert picture.facts.bent_by == "lossy coding"


def test_counts_under_a_colour_table():
    path = SHIPPED / "examples_palette.dcm"
    assert "colour table" in read(path).facts.bent_by
    assert read(path, channel="index").pixels.tolist() == pydicom.dcmread(path).pixel_array.tolist()


def test_spacing_is_between_rows_first_and_may_be_zero():
    assert taken(dicom(PixelSpacing=[0.2, 0.1]))[0].pitch == (100, 200)
    assert taken(dicom(PixelSpacing=[0, 0]))[0].pitch is None
    picture, _ = taken(dicom(PixelSpacing=[0, 0], ImagerPixelSpacing=[0.05, 0.05]))
    assert (picture.pitch, picture.facts.pitch_source) == ((50, 50), "DICOM's ImagerPixelSpacing, at the detector")


def test_each_frame_may_have_its_own_spacing():
    groups = [pydicom.Dataset() for _ in FRAMES]
    for index, group in enumerate(groups):
        group.PixelMeasuresSequence = [pydicom.Dataset()]
        group.PixelMeasuresSequence[0].PixelSpacing = [index + 1] * 2
    assert taken(dicom(PerFrameFunctionalGroupsSequence=groups), frame=2)[0].pitch == (3000, 3000)


def test_what_is_said_of_the_counts():
    picture, warnings = taken(dicom(RescaleSlope=2, RescaleIntercept=-1024, ExposureTime=40, KVP=120, FrameTime=20))
    assert (picture.pixels.tolist(), warnings) == (FRAMES[0].tolist(), ["calibrated-values"])
    assert (picture.facts.details, times()) == ({"exposure": 0.04, "description": "DX, 120 kV"}, [0, 0.02, 0.04])
    assert "logarithmic" in taken(dicom(PixelIntensityRelationship="LOG"))[0].facts.bent_by
    Path("film").write_bytes(dicom(PhotometricInterpretation="MONOCHROME1"))
    assert "`negative` turns them over" in "".join(run("-c", "read film")[1:])
    assert taken(dicom(SoftwareVersions="DICONDE15", **PATIENT))[0].facts.details["time"] == "1988-04-12T10:11:12"


def test_a_patients_details_go_nowhere(folder):
    Path("scan").write_bytes(dicom(preamble=b"II*\0".ljust(128, b"\0"), **PATIENT))
    writes = "; ".join(f"write out.{suffix}" for suffix in ("tif", "png", "fits", "raw"))
    done = run("-c", f"read scan; info; stats; {writes}; report out.html; log out.log")
    assert done.status == 0, done.err
    written = b"".join(path.read_bytes() for path in folder.glob("out.*")) + (done.out + done.err).encode()
    for secret in (
        b"Qzname",
        b"Qzid",
        b"Qzstudy",
        b"Qzseries",
        b"Qzcomment",
        b"Qzplace",
        b"19570311",
        b"1988-04",
        b"19880412",
    ):
        assert secret not in written


def test_nor_does_a_refusal_quote_them():
    data = dicom(NumberOfFrames=123456, **PATIENT).replace(b"123456", b"Qzname")
    with pytest.raises(ImprocError) as refusal:
        taken(data)
    assert "Qz" not in str(refusal.value)


def test_a_frame_larger_than_the_header_says_is_not_decoded():
    data = dicom(uid.JPEG2000Lossless, LOSSLESS[uid.JPEG2000Lossless])
    with pytest.raises(ImprocError, match="a frame is 60000x60000"):
        taken(data.replace(struct.pack(">II", 16, 10), struct.pack(">II", 60000, 60000), 1))


def test_other_kinds_of_dicom_are_called_that():
    with pytest.raises(ImprocError, match="holds no picture"):
        read(SHIPPED / "rtplan.dcm")
    with pytest.raises(ImprocError, match="does not read its pixels, which are in MPEG2"):
        taken(dicom(uid.MPEG2MPML, bytes))


def test_without_a_preamble():
    assert taken(dicom()[132:], frame=1)[0].pixels.tolist() == FRAMES[1].tolist()
