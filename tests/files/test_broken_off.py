"""A file of any format that was cut short, or whose end is zeros, gives right pixels, a warning or a refusal."""

import gzip
import subprocess
import sys
from pathlib import Path

import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from pydicom import uid

import improc
from improc import ImprocError
from tests.files.instruments import recordings as made
from tests.files.instruments.recordings import FRAMES
from tests.support import heard

pytestmark = pytest.mark.usefixtures("folder")

GREY_STACK = FRAMES.transpose(1, 2, 0)[:, :, None]  # as MATLAB holds it
BYTES = (FRAMES // 17 + 1).astype(np.uint8)


def ours(name, pixels=FRAMES[0]):
    return lambda: improc.write(pixels, name)


def given(name, data):
    return lambda: Path(name).write_bytes(data())


def hdf5(**options):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("run", data=FRAMES, **options).attrs["note"] = "text"


def photron():
    Path("a.cih").write_bytes(made.CIH)
    Path("a.mraw").write_bytes(FRAMES.tobytes())


def film(name, codec, format):
    with pytest.importorskip("av").open(name, "w") as container:
        track = container.add_stream(codec, rate=25, width=16, height=10, pix_fmt=format)
        for frame in (*(sys.modules["av"].VideoFrame.from_ndarray(each, "gray") for each in BYTES), None):
            container.mux(track.encode(frame))


def lossless(syntax, encode):
    return given("a.dcm", lambda: made.dicom(syntax, encode))


WRITERS = {
    **{f"a.{suffix}": ours(f"a.{suffix}") for suffix in ("png", "tif", "pgm", "npy", "fits", "csv", "raw")},
    **{f"a.{suffix}": ours(f"a.{suffix}", BYTES[0]) for suffix in ("bmp", "jpg")},
    "a.ppm": lambda: Image.fromarray(np.moveaxis(BYTES, 0, 2)).save("a.ppm"),
    "a.tif stack": lambda: tifffile.imwrite("a.tif", FRAMES, photometric="minisblack"),
    "a.tif imagej": lambda: tifffile.imwrite("a.tif", FRAMES, imagej=True, metadata={"axes": "TYX"}),
    "a.tif packed": lambda: tifffile.imwrite("a.tif", FRAMES, photometric="minisblack", compression="lzw"),
    "a.npy stack": lambda: np.save("a.npy", FRAMES),
    "a.fits stack": given("a.fits", made.fits),
    "a.cine": given("a.cine", made.cine),
    "a.wcf": given("a.wcf", made.wcf),
    "a.seq": given("a.seq", made.seq),
    "a.spe 2": given("a.spe", made.spe_2),
    "a.spe 3": given("a.spe", made.spe_3),
    "a.mraw": photron,
    "a.mat": given("a.mat", made.mat),
    "a.mat packed": given("a.mat", lambda: made.mat({"run": GREY_STACK}, do_compression=True)),
    "a.dcm": given("a.dcm", made.dicom),
    "a.dcm jpeg": lossless(uid.JPEGLosslessSV1, lambda frame: imagecodecs.ljpeg_encode(frame, bitspersample=12)),
    "a.dcm jpeg-ls": lossless(uid.JPEGLSLossless, imagecodecs.jpegls_encode),
    "a.dcm 2000": lossless(uid.JPEG2000Lossless, lambda frame: imagecodecs.jpeg2k_encode(frame, codecformat="j2k")),
    "a.h5": hdf5,
    "a.h5 packed": lambda: hdf5(chunks=(1, 10, 16), compression="gzip"),
    "a.gz": given("a.gz", lambda: gzip.compress(made.spe_2(), mtime=0)),
    "a.mkv": lambda: film("a.mkv", "ffv1", "gray"),
    "a.avi": lambda: film("a.avi", "rawvideo", "gray"),
    "a.avi packed": lambda: film("a.avi", "mjpeg", "yuvj420p"),
    "a.mp4": lambda: film("a.mp4", "mpeg4", "yuv420p"),
}


def damaged(data, count):
    random = np.random.default_rng(0)
    # Most of these files are header, so half the places are near the end.
    for place in (*random.integers(1, len(data), count), *len(data) - random.integers(20, min(len(data), 900), count)):
        yield f"cut at {place} of {len(data)}", data[:place]
        yield f"zeros from {place} of {len(data)}", data[:place].ljust(len(data), b"\0")


@pytest.mark.parametrize("kind", WRITERS)
def test_right_pixels_a_warning_or_a_refusal(kind, count=6):
    WRITERS[kind]()
    path = Path(kind.split()[0])
    truth = {frame: heard(improc.read, path, frame=frame) for frame in (0, "max")}
    for how, data in damaged(path.read_bytes(), count):
        path.write_bytes(data)
        for frame, (whole, usual) in truth.items():
            try:
                picture, warnings = heard(improc.read, path, frame=frame)
            except ImprocError:
                continue
            assert set(warnings) - set(usual) or np.array_equal(picture.pixels, whole.pixels), (how, frame)


@pytest.mark.parametrize("kind", ["a.mkv", "a.dcm jpeg", "a.mat packed", "a.npy stack", "a.tif imagej", "a.spe 2"])
@pytest.mark.parametrize("fill", [b"", b"\0"], ids=["cut", "zeros"])
def test_the_whole_frames_are_kept(kind, fill):
    if not fill and kind in ("a.npy stack", "a.tif imagej"):
        pytest.skip("a cut file of these is refused, which the other test allows")
    WRITERS[kind]()
    path = Path(kind.split()[0])
    first, second = (improc.read(path, frame=frame).pixels for frame in range(2))
    data = path.read_bytes()
    lost = 100 + (len(data) - data.index(FRAMES[2].tobytes()) - 320 if "tif" in kind else 0)
    path.write_bytes(data[:-lost] + fill * lost)
    picture, warnings = heard(improc.read, path, frame="sum")
    np.testing.assert_array_equal(picture.pixels, first + 1.0 * second)
    assert {"cut-off", "blank-frames"} & set(warnings)


def test_a_damaged_heap_does_not_hold_the_library_for_ever():
    hdf5()
    with h5py.File("a.h5", "a") as file:
        file.attrs["default"] = "run"
    data = Path("a.h5").read_bytes()
    start = data.index(b"GCOL") + 16
    Path("a.h5").write_bytes(data[:start] + bytes(64) + data[start + 64 :])
    done = subprocess.run([sys.executable, "-m", "improc", "-c", "read a.h5"], capture_output=True, timeout=100)
    assert done.returncode in (0, 1) and b"Traceback" not in done.stderr
