"""What a file says of its pixels is used, or is said not to have been."""

import json
import struct
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from pydicom import Dataset, uid

import improc
from improc import ImprocError, read
from tests.files.instruments import recordings as made
from tests.files.instruments.recordings import FRAMES, dicom, put, taken
from tests.support import fields, heard

pytestmark = pytest.mark.usefixtures("folder")


def item(**elements):
    dataset = Dataset()
    dataset.update(elements)
    return dataset


def test_dicom_padding_is_masked():
    picture, _ = taken(dicom(PixelPaddingValue=0, PixelPaddingRangeLimit=500))
    np.testing.assert_array_equal(picture.masked, FRAMES[0] <= 500)


def test_dicom_aspect_and_magnification():
    assert taken(dicom(PixelAspectRatio=[4, 3]))[1] == ["calibration"]
    assert taken(dicom(PixelAspectRatio=[1, 1]))[1] == []
    enlarged = {"EstimatedRadiographicMagnificationFactor": 2, "ImagerPixelSpacing": [0.1, 0.1]}
    for own, pitch in (({}, 50), ({"PixelSpacing": [0.1, 0.1]}, 50), ({"PixelSpacing": [0.06, 0.06]}, 60)):
        assert taken(dicom(**enlarged, **own))[0].pitch == (pitch, pitch)
    assert taken(dicom(PixelSpacing=[0.1, 0.1], EstimatedRadiographicMagnificationFactor=2))[1] == ["calibration"]


@pytest.mark.parametrize("values", [FRAMES, FRAMES.astype("i2") - 2000], ids=["unsigned", "signed"])
@pytest.mark.parametrize("high", [13, 15])
def test_dicom_counts_end_at_the_high_bit(values, high):
    picture, _ = taken(dicom(values=values << high - 11 | 1, HighBit=high), frame=1)
    np.testing.assert_array_equal(picture.pixels, values[1])


def test_dicom_frames_may_each_have_a_rule():
    rules = [item(PixelValueTransformationSequence=[item(RescaleSlope=k, RescaleIntercept=0)]) for k in (1, 2, 3)]
    Path("file").write_bytes(dicom(uid.ExplicitVRLittleEndian, PerFrameFunctionalGroupsSequence=rules))
    said = " ".join(read("file", frame=2).result.warnings)
    assert "3 x count" in said and "cannot be compared" in said


@pytest.mark.parametrize("labels", ["yxt", "txy", "xyt", "ytx"])
def test_hdf5_axes_go_by_their_labels(labels):
    with h5py.File("a.h5", "w") as file:
        file["run"] = np.einsum(f"tyx->{labels}", FRAMES)
        for axis, label in zip(file["run"].dims, labels, strict=True):
            axis.label = label
    picture = read("a.h5", frame=2)
    assert (picture.pixels.tolist(), picture.result.frames) == (FRAMES[2].tolist(), 3)


def test_nexus_scaling_and_pixel_mask():
    with h5py.File("a.nxs", "w") as file:
        file["entry/data/counts"], file["entry/data/scaling_factor"] = FRAMES, 0.5
        file["entry/instrument/detector/pixel_mask"] = 4 * (FRAMES[0] < 300)
        for path, kind in (("entry", "NXentry"), ("entry/data", "NXdata"), ("entry/instrument/detector", "NXdetector")):
            file[path].attrs["NX_class"] = kind
        file["entry/data"].attrs["signal"] = "counts"
    picture, warnings = heard(read, "a.nxs", frame=1)
    assert warnings == ["calibrated-values"]
    np.testing.assert_array_equal(picture.masked, FRAMES[0] < 300)


def test_hdf5_frames_that_were_never_written_stay_out_of_means():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("run", (7, 10, 16), "u2", chunks=(1, 5, 16), fillvalue=7)[[0, 1, 4]] = FRAMES
    picture, warnings = heard(read, "a.h5", frame="mean")
    np.testing.assert_allclose(picture.pixels, FRAMES.mean(axis=0), rtol=1e-6)
    assert warnings == heard(read, "a.h5")[1] == ["blank-frames"]
    assert heard(read, "a.h5", frame=2)[1] == ["zero-tail"]


def test_ome_positions_are_no_time():
    run = np.stack([FRAMES, FRAMES + 1], axis=1)
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        for position in range(2):
            file.write(run + 10 * position, photometric="minisblack", metadata={"axes": "TCYX"})
    assert heard(read, "a.ome.tif", frame="max", channel=0)[1] == ["positions"]
    picture, warnings = heard(read, "a.ome.tif", frame="max", channel=1, position=1)
    assert (picture.pixels.tolist(), warnings) == ((FRAMES.max(axis=0) + 11).tolist(), [])
    with pytest.raises(ImprocError, match="2 positions, so give 0 to 1"):
        read("a.ome.tif", position=2)


def micro_manager(pages):
    with tifffile.TiffWriter("a.tif") as file:
        for pixels, said in pages:
            file.write(pixels, metadata=None, extratags=[(51123, "s", 0, json.dumps(said), True)])


def test_micro_manager_positions_cameras_and_floats():
    places = [(frame, position, camera) for frame in range(3) for position in range(2) for camera in range(2)]
    micro_manager((FRAMES[t] + 10 * p + c, {"PositionIndex": p, "CameraChannelIndex": c}) for t, p, c in places)
    assert heard(read, "a.tif", frame="mean")[1] == ["channels", "positions"]
    np.testing.assert_array_equal(read("a.tif", position=1, channel=1, frame=2).pixels, FRAMES[2] + 11)
    micro_manager([((floats := FRAMES[0].astype("f4") / 8).view("u4"), {"PixelType": "GRAY32"})])
    np.testing.assert_array_equal(read("a.tif").pixels, floats)


def test_a_dngs_shielded_pixels_are_cut_off():
    tifffile.imwrite("a.dng", FRAMES[0], extratags=[(50829, "I", 4, (2, 4, 10, 14), True)])
    np.testing.assert_array_equal(read("a.dng").pixels, FRAMES[0, 2:, 4:14])


def test_a_phantom_saturates_below_its_white_level():
    picture, _ = taken(made.cine(setup=[(5732, "2i", 64, 4064)], setup_bytes=5744))
    np.testing.assert_array_equal(picture.saturated, FRAMES[0] >= 3944)


def test_a_phantoms_packing_is_undone_as_its_makers_software_did_in_a_real_file(data):
    codes = np.arange(1120).reshape(7, 10, 16).clip(0, 1023)
    frames = [taken(made.cine([made.packed(each, 10)], 16, 256))[0] for each in codes]
    light = np.array([improc.linearize(improc.depth(each, "float"), gamma="auto").pixels for each in frames])
    table = 64 + (light.ravel() - 64) * 4000 / 950  # in 12 bits
    levels = np.unique(read(data / "real/lab/files/cine_781.cine").pixels)
    assert levels.size > 700 and abs(levels[:, None] - table).min(axis=1).max() < 3


def beamgage(**said):
    with h5py.File("a.bgData", "w") as file:
        file["BG_DATA/1/DATA"] = (FRAMES[0].astype("i4") - 50).ravel() << 18
        for name, value in ({"WIDTH": 16, "HEIGHT": 10, "BITENCODING": "S16_14"} | said).items():
            file[f"BG_DATA/1/RAWFRAME/{name}"] = [value]
    return heard(read, "a.bgData")


def test_beamgage_signs_offsets_and_scales():
    picture, warnings = beamgage()
    assert (picture.pixels.tolist(), picture.white, warnings) == ((FRAMES[0] - 50.0).tolist(), 8191, [])
    assert beamgage(SUBTRACTION_OFFSET=12.5)[1] == ["calibrated-values"]
    assert beamgage(OPTICAL_SCALE=2.0)[1] == ["calibration"]
    assert beamgage(SATURATED=True)[0].saturated is not None


def test_dataray_frames_lose_their_last_pixels_to_the_header():
    frames = np.random.default_rng(0).integers(1, 4000, (2, 40, 50)).astype("<u2")
    header = put(936, (16, "3i4x2d", 4000, 50, 40, 5.5, 5.5))
    data = put(5592, (0, "4s8xi", b".IRD", 2)) + b"".join((header + each.tobytes())[:4000] for each in frames)
    for index in range(2):
        picture, warnings = taken(data + bytes(936), frame=index)
        assert (picture.masked.sum(), warnings) == (468, [])
        np.testing.assert_array_equal(picture.pixels[~picture.masked], frames[index].ravel()[:-468])


def test_a_cell_of_a_matlab_7_3_file_has_its_number():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{name}", data=each.T) for name, each in zip("cab", FRAMES, strict=True)]
        file["shots"] = np.array([[each.ref] for each in cells], h5py.ref_dtype)
    with Path("a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H2s", 0x200, b"IM"))
    np.testing.assert_array_equal(read("a.mat", dataset="shots/3").pixels, FRAMES[2])
    with pytest.raises(ImprocError, match="shots/1"):
        read("a.mat")


def test_video_aspect_and_y16():
    av = pytest.importorskip("av")
    for name, codec in (("a.mp4", "mpeg4"), ("a.avi", "rawvideo")):
        with av.open(name, "w") as container:
            track = container.add_stream(codec, rate=25, width=16, height=10)
            if codec == "mpeg4":
                track.codec_context.sample_aspect_ratio = Fraction(12, 11)
            else:
                track.pix_fmt = "gray16le"
            for frame in (*(av.VideoFrame.from_ndarray(each, "gray16le") for each in FRAMES), None):
                container.mux(track.encode(frame))
    assert heard(read, "a.mp4")[1] == ["calibration"]
    assert heard(read, "a.avi")[1] == ["layout"]
    data = Path("a.avi").read_bytes()
    picture, warnings = taken(put(data, (data.index(b"strf") + 16, "iHH4s", 10, 1, 16, b"Y16 ")), frame=1)
    assert (picture.pixels.tolist(), warnings) == (FRAMES[1].tolist(), [])


@pytest.mark.parametrize(("dtype", "flag"), [("i4", -1), ("u4", 2**32 - 1), ("u2", 65535)])
def test_a_detectors_gap_names_the_mask_that_leaves_it_out(dtype, flag):
    counts = (FRAMES[0] // 100).astype(dtype)
    counts[4] = flag
    np.save("a.npy", counts)
    (warning,) = read("a.npy").result.warnings
    assert fields(f"read a.npy; {warning.split('`')[1]}; stats")["mean"] == np.delete(counts, 4, 0).mean()
