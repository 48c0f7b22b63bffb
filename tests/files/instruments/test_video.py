import struct
import sys
from pathlib import Path

import numpy as np
import pytest

from improc import ImprocError, read
from improc.files.pictures.opening import opened
from tests.files.instruments.recordings import FRAMES, taken, times

av = pytest.importorskip("av")
pytestmark = pytest.mark.usefixtures("folder")


def film(name, codec, format, frames, source=None, **options):
    with av.open(name, "w") as container:
        track = container.add_stream(codec, rate=25, options=options)
        track.pix_fmt = format
        for index, values in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(values, format=source or format)
            if not index:
                track.width, track.height = frame.width, frame.height
            container.mux(track.encode(frame))
        container.mux(track.encode())
    return name


def yuv(luma):
    return np.vstack([luma, np.full((len(luma) // 2, luma.shape[1]), 128)]).astype(np.uint8)


@pytest.mark.parametrize("name", ["a.mkv", "a.avi"])
def test_sixteen_bits_are_exact(name):
    picture = read(film(name, "ffv1", "gray16le", FRAMES), frame=2)
    assert (picture.pixels.tolist(), picture.facts.bent_by) == (FRAMES[2].tolist(), "")
    assert times(name) == pytest.approx([0, 0.04, 0.08])


def test_the_y_plane_is_not_rescaled():
    lumas = FRAMES // 16
    assert read(film("a.mkv", "ffv1", "yuv420p", map(yuv, lumas)), frame=1).pixels.tolist() == lumas[1].tolist()


@pytest.mark.parametrize(("codec", "format"), [("rawvideo", "bgr24"), ("png", "rgb24"), ("utvideo", "gbrp")])
def test_colours(codec, format):
    colours = np.ascontiguousarray(np.moveaxis(FRAMES // 16, 0, 2), np.uint8)
    picture = read(film("a.avi", codec, format, [colours], "rgb24"), channel="red")
    assert (picture.pixels.tolist(), picture.facts.bent_by) == (colours[..., 0].tolist(), "")


def test_a_cameras_grey_avi_runs_upward():
    def chunk(name, body):
        return name + struct.pack("<I", len(body)) + body

    counts = (FRAMES // 16).astype(np.uint8)
    bitmap = struct.pack("<IiiHHII8xI4x", 40, 16, 10, 1, 8, 0, 160, 256) + bytes(np.arange(256, dtype="u1").repeat(4))
    track = chunk(b"strh", struct.pack("<8s12x4I20x", b"vidsDIB ", 1, 25, 0, 3)) + chunk(b"strf", bitmap)
    header = chunk(b"avih", struct.pack("<I12xI4xI4xII16x", 40000, 3, 1, 16, 10)) + chunk(b"LIST", b"strl" + track)
    frames = b"".join(chunk(b"00db", frame[::-1].tobytes()) for frame in counts)
    data = chunk(b"RIFF", b"AVI " + chunk(b"LIST", b"hdrl" + header) + chunk(b"LIST", b"movi" + frames))
    for options in ({}, {"channel": "index"}):
        picture, _ = taken(data, frame=2, **options)
        assert (picture.pixels.tolist(), picture.facts.bent_by) == (counts[2].tolist(), "")
    picture, warnings = taken(data[:-100], frame=1)
    assert (picture.result.frames, warnings) == (2, ["cut-off"])


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
@pytest.mark.parametrize(("codec", "reordered"), [("mpeg4", "0"), ("mpeg4", "2"), ("libx264", "3")])
def test_any_frame_in_any_order_is_the_one_that_playing_shows(name, codec, reordered):
    scene = np.add.outer(np.arange(32) * 3, np.arange(100)) + 20
    film(name, codec, "yuv420p", (yuv(scene[:, k : k + 48]) for k in range(30)), g="7", bf=reordered)
    with av.open(name) as container:
        played = [frame.to_ndarray()[:32] for frame in container.decode(video=0)]
    with opened(Path(name), {}) as frames:
        assert frames.total == len(played) == 30
        assert "lossy" in frames.info(0).facts.bent_by
        for index in (*np.random.default_rng(1).permutation(30).tolist(), *range(30)):
            np.testing.assert_array_equal(frames.load(index), played[index], f"frame {index}")
    assert times(name) == pytest.approx(np.arange(30) / 25)


@pytest.mark.parametrize("start", [b"", b"RIFF\0\0\0\0AVI \n", b"\0\0\0\x08ftyp\n"])
def test_a_playlist_opens_no_other_file(start):
    film("other.mkv", "ffv1", "gray16le", FRAMES)
    for playlist in (b"ffconcat version 1.0\nfile other.mkv\n", b"#EXTM3U\n#EXTINF:1,\nother.mkv\n#EXT-X-ENDLIST\n"):
        with pytest.raises(ImprocError):
            taken(start + playlist, "list.avi")


def test_without_the_extra(monkeypatch):
    film("a.mkv", "ffv1", "gray16le", FRAMES)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(ImprocError, match="the extra `video`"):
        read("a.mkv")


def test_a_title_in_another_encoding():
    with av.open("a.avi", "w") as container:
        container.metadata["title"] = "Duese"
        track = container.add_stream("ffv1", rate=25, width=16, height=10, pix_fmt="gray16le")
        container.mux(track.encode(av.VideoFrame.from_ndarray(FRAMES[0], format="gray16le")))
        container.mux(track.encode())
    picture, _ = taken(Path("a.avi").read_bytes().replace(b"Duese", b"D\xfcse "))
    assert picture.facts.details["description"].encode().endswith(b"se")
