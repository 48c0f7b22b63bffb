"""HDF5, NeXus, BeamGage and MATLAB."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile

from improc import ImprocError, read
from improc.files.pictures.opening import opened
from improc.notices import Undecided
from tests.files.instruments.recordings import FRAMES, mat, put, taken, times
from tests.support import heard

pytestmark = pytest.mark.usefixtures("folder")


def hdf5(members, attributes=None, name="file", **options):
    with h5py.File(name, "w", **options) as file:
        for path, value in members.items():
            file[path] = file[value[1:]] if isinstance(value, str) and value.startswith("=") else value
        for path, fields in (attributes or {}).items():
            file.require_group(path) if path not in file else None
            file[path].attrs.update(fields)
    return name


def nexus(units="mm", **more):
    detector = {"data": FRAMES, "x_pixel_size": np.float32(0.172), "y_pixel_size": 0.075, "count_time": [1, 2, 3.0]}
    members = {f"e/i/d/{name}": value for name, value in (detector | {"frame_time": 0.5}).items()}
    members |= {"e/plot/counts": "=e/i/d/data", "e/dark": FRAMES[0], "e/title": "silver", **more}
    attributes = {f"e/i/d/{axis}_pixel_size": {"units": units} if units else {} for axis in "xy"}
    attributes |= {"e/i/d/count_time": {"units": "ms"}, "e/i/d/frame_time": {"units": "seconds"}}
    classes = {"e": {"NX_class": "NXentry"}, "e/i/d": {"NX_class": np.bytes_("NXdetector")}}
    return hdf5(members, attributes | classes | {"e/plot": {"NX_class": "NXdata", "signal": "counts"}})


def test_the_only_picture_is_taken():
    picture = read(hdf5({"a/b": FRAMES, "axis": np.arange(99), "matrix": np.eye(3), "name": "x"}), frame=2)
    assert picture.pixels.tolist() == FRAMES[2].tolist()


def test_several_are_offered_and_dataset_chooses():
    hdf5({"a/dark": FRAMES[0], "a/flat": FRAMES[1], "rgb": np.moveaxis(FRAMES, 0, 2)}, userblock_size=512)
    with pytest.raises(Undecided, match="give dataset=/rgb or dataset=/a/dark or dataset=/a/flat") as refusal:
        read("file")
    assert read("file", **refusal.value.offers[1]).pixels.tolist() == FRAMES[0].tolist()
    assert read("file", dataset="flat").pixels.tolist() == FRAMES[1].tolist()
    assert read("file", dataset="rgb", channel="blue").pixels.tolist() == FRAMES[2].tolist()
    for name, advice in (("nope", "give one of /rgb"), ("a", "such as dataset=/a/dark")):
        with pytest.raises(ImprocError, match=advice):
            read("file", dataset=name)


def test_nexus_marks_its_picture_and_describes_it():
    picture = read(nexus(), frame=1)
    assert (picture.pixels.tolist(), picture.pitch) == (FRAMES[1].tolist(), (172, 75))
    assert (picture.facts.details, times()) == ({"exposure": 0.002, "description": "silver"}, [0, 0.5, 1])


def test_a_pixel_size_without_a_unit_is_no_calibration():
    picture, warnings = heard(read, nexus(units=None))
    assert (picture.pitch, warnings) == (None, ["calibration"])


def test_an_array_on_another_grid_does_not_get_the_detectors_pitch():
    assert read(nexus(**{"e/binned": FRAMES[0, ::2, ::2]}), dataset="binned").pitch is None


def test_older_marks_and_defaults():
    members = {"e/d/one": FRAMES[0], "e/d/two": FRAMES[1], "f/d/three": FRAMES[2]}
    old = {"e/d": {"NX_class": "NXdata"}, "e/d/two": {"signal": "1"}}
    assert read(hdf5(members, old)).pixels.tolist() == FRAMES[1].tolist()
    chain = {"/": {"default": "f"}, "f": {"default": "d"}, "f/d": {"signal": "three"}}
    assert read(hdf5(members, old | chain)).pixels.tolist() == FRAMES[2].tolist()


@pytest.mark.parametrize("way", ["link", "soft", "virtual", "storage"])
def test_no_other_file_is_opened(way):
    hdf5({"g/x": FRAMES}, name="other")
    with h5py.File("file", "w") as file:
        if way == "link":
            file["data"] = h5py.ExternalLink("other", "/g/x")
        elif way == "soft":
            file["door"], file["data"] = h5py.ExternalLink("other", "/g"), h5py.SoftLink("/door/x")
        elif way == "virtual":
            layout = h5py.VirtualLayout(FRAMES.shape, "u2")
            layout[:] = h5py.VirtualSource("other", "g/x", FRAMES.shape)
            file.create_virtual_dataset("data", layout)
        else:
            file.create_dataset("data", (10, 16), "u1", external=[("other", 0, 160)])
    for options in ({}, {"dataset": "data"}):
        with pytest.raises(ImprocError, match=r"kept in another file.*`read other"):
            read("file", **options)


def test_loops_of_links_end():
    hdf5({"g/x": FRAMES, "g/up": "=/", "a": h5py.SoftLink("/b"), "b": h5py.SoftLink("/a")}, {"/": {"default": "a"}})
    assert read("file").pixels.tolist() == FRAMES[0].tolist()


def test_arrays_that_cannot_be_had_are_refused_at_once():
    with h5py.File("file", "w") as file:
        file.create_dataset("vast", (10**6, 10**6), "u1", chunks=(8, 8))[0, 0] = 1
        file.create_dataset("endless", (10**12, 8, 8), "u1", chunks=(1, 8, 8))[0, 0] = 1
        file.create_dataset("unwritten", (8, 8), "u1")
        odd = file.create_dataset("odd", (8, 8), "u1", chunks=(8, 8), compression=40000, allow_unknown_filter=True)
        odd.id.write_direct_chunk((0, 0), b"x")
    reasons = {"vast": "limits", "endless": "limits", "unwritten": "nothing was ever", "odd": "hdf5plugin"}
    for name, reason in reasons.items():
        with pytest.raises(ImprocError, match=reason):
            read("file", dataset=name)


def beamgage(frames, binning=1):
    members = {}
    for number, data in frames.items():
        fields = {"WIDTH": 16, "HEIGHT": 10, "PIXELSCALEXUM": 4.4, "PIXELSCALEYUM": 3.5, "BITENCODING": b"L16_12"}
        fields |= {"BINNINGX": binning, "BINNINGY": 1}
        members |= {f"BG_DATA/{number}/RAWFRAME/{name}": [value] for name, value in fields.items()}
        members[f"BG_DATA/{number}/DATA"] = data.ravel()
    return hdf5(members)


def test_beamgage_gives_the_cameras_counts():
    picture = read(beamgage(dict(zip((1, 2, 10), FRAMES.astype("i4") << 19, strict=True))), frame=2)
    assert (picture.pixels.tolist(), picture.white, picture.pitch) == (FRAMES[2].tolist(), 4095, (4.4, 3.5))
    tifffile.imwrite(stream := io.BytesIO(), (FRAMES[0] / 4096).astype("f4").view("u4"), compression="zlib")
    assert read(beamgage({1: np.frombuffer(stream.getvalue(), "u1")})).pixels.tolist() == FRAMES[0].tolist()


def test_beamgage_after_a_baseline_and_binning():
    counts = FRAMES[0] / 2 - 40.25
    counts[:2, :2] = 4095 - 40.25
    picture, warnings = heard(read, beamgage({1: (counts * 2**19).astype("i4")}, binning=2))
    assert (picture.pixels.tolist(), picture.saturated.sum()) == (counts.tolist(), 4)
    assert (picture.pitch, warnings) == ((8.8, 3.5), ["calibration"])


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_frames_are_along_the_last_axis(compressed):
    stack = np.concatenate([FRAMES, FRAMES[:1]]).transpose(1, 2, 0)
    variables = {"run": {"stack": stack, "cells": np.array([FRAMES[1], "x"], object)}, "rgb": stack[..., :3], "z": 1j}
    data = mat(variables, do_compression=compressed)
    picture, _ = taken(data, dataset="run.stack", frame=2)
    assert (picture.pixels.tolist(), picture.result.frames) == (FRAMES[2].tolist(), 4)
    assert taken(data, dataset="run/cells/1")[0].pixels.tolist() == FRAMES[1].tolist()
    assert taken(data, dataset="rgb", channel="green")[0].pixels.tolist() == FRAMES[1].tolist()
    with pytest.raises(Undecided, match="3 pictures"):
        taken(data)


@pytest.mark.parametrize("name", ["test3dmatrix_6.1_SOL2", "test3dmatrix_7.4_GLNX86", "testmulti_7.1_GLNX86"])
def test_files_that_matlab_wrote(name):
    path = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / f"{name}.mat"
    if not path.exists():
        pytest.skip("scipy was installed without its tests")
    truth = next(np.atleast_3d(each) for each in scipy.io.loadmat(path).values() if min(np.shape(each) or [0]) > 1)
    assert read(path, frame=truth.shape[2] - 1).pixels.tolist() == truth[..., -1].tolist()


def test_matlab_7_3_is_stored_transposed():
    members = {"image": FRAMES[:2].transpose(0, 2, 1), "words": FRAMES[0]}
    hdf5(members, {"words": {"MATLAB_class": "char"}}, userblock_size=512)
    data = put(Path("file").read_bytes(), (0, "124sH2s", b"MATLAB 7.3 MAT-file", 0x200, b"IM"))
    assert taken(data, frame=1)[0].pixels.tolist() == FRAMES[1].tolist()


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        ((60, 21, 19), (60, 4, 5)),
        ((60, 21, 19), (25, 8, 19)),
        ((30, 2, 21, 19), (30, 1, 8, 8)),
        ((60, 9, 9, 3), (7, 4, 4, 1)),
    ],
)
def test_chunks_that_span_frames_are_read_at_most_twice_and_in_small_blocks(monkeypatch, shape, chunks):
    values = np.random.default_rng(0).integers(0, 4096, shape).astype(">u2")
    with h5py.File("file", "w") as file:
        file.create_dataset("data", data=values, chunks=chunks, compression="gzip")
    monkeypatch.setattr("improc.files.instruments.hdf5_chunks._BLOCK_BYTES", 8000)
    reads, sizes, take = np.zeros(shape, int), [], h5py.Dataset.__getitem__

    def counting(array, place):
        touched = np.zeros(shape, bool)
        touched[place] = True
        sizes.append(2 * touched.sum())
        for chunk in array.iter_chunks():
            reads[chunk] += touched[chunk].any()
        return take(array, place)

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counting)
    with opened(Path("file"), {}) as frames:
        assert np.array_equal(np.reshape([frames.load(index) for index in range(60)], shape), values)
        assert (reads.max(), max(sizes) <= 8000) == (2, True)
        for index in (59, 3, 40, 41, 2):
            assert np.array_equal(frames.load(index).ravel(), values.reshape(60, -1)[index])
