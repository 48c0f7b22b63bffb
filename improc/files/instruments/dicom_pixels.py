"""A DICOM file's pixels, a frame at a time. pydicom reads plain and run-length frames, and imagecodecs the JPEGs."""

import struct
from typing import Any, BinaryIO

import numpy as np
from pydicom import uid
from pydicom.encaps import encapsulate, get_frame
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.processing import convert_color_space
from pydicom.pixels.utils import as_pixel_options

from improc.files.contents.arrays import Stack
from improc.files.contents.open_file import frames_held, read_exactly
from improc.files.contents.zeros import size_without_zeros
from improc.notices import ImprocError
from improc.values.picture import Array, check_size

PIXEL_ELEMENTS = {0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData", 0x7FE00010: "PixelData"}
_JPEGS = (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *uid.JPEG2000TransferSyntaxes)
_COLOUR_MARKERS = (b"JFIF\0", b"\xff\xee\0\x0eAdobe")
_LOSSLESS = (0xC3, 0xCB, 0xF7)  # a lossy frame may overshoot its bits, and must not wrap round
_UNDEFINED_LENGTH = 2**32 - 1
_ITEM, _END_OF_ITEMS, _END_OF_IMAGE = b"\xfe\xff\x00\xe0", b"\xfe\xff\xdd\xe0", b"\xff\xd9"
_PADDING_BYTES = 2**12  # may follow the end of an image
_BEST_RUN_LENGTH_RATIO = 64
_START_OF_FRAME, _JPEG_LS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB, 0xF7), 0xF7


def pixel_stack(stream: BinaryIO, syntax: uid.UID, header: Any) -> Stack:
    """STREAM stands at the element that holds the pixels, or at its end if there is none."""
    element, order = stream.read(8), ">" if syntax == uid.ExplicitVRBigEndian else "<"
    if "Rows" not in header:
        raise ImprocError("it holds no picture: it is a report, a plan or a directory, or is cut off")
    if len(element) < 8:
        raise ImprocError("it is cut off before its pixels, or holds none")
    if syntax not in (*uid.UncompressedTransferSyntaxes, uid.RLELossless, *_JPEGS):
        name = syntax.name if syntax.keyword else "a private coding"
        raise ImprocError(f"improc does not read its pixels, which are in {name}; export it uncompressed")
    group, number, kind = struct.unpack(order + "HH2s2x", element)
    explicit = kind in (b"OB", b"OW", b"OF", b"OD", b"UN")
    (length,) = struct.unpack(order + "I", stream.read(4) if explicit else element[4:])
    start, room = stream.tell(), -stream.tell() + stream.seek(0, 2)
    try:
        claimed = int(header.get("NumberOfFrames") or 1)
    except ValueError:
        raise ImprocError("its header is damaged: the number of frames is no number") from None
    defaults = {"samples_per_pixel": 1, "photometric_interpretation": "MONOCHROME2", "planar_configuration": 0}
    options: dict[str, Any] = defaults | as_pixel_options(header, pixel_keyword=PIXEL_ELEMENTS[group << 16 | number])
    options |= {"pixel_vr": kind.decode()} if explicit else {}
    width, height, samples = header.Columns, header.Rows, options["samples_per_pixel"]
    check_size(width, height)
    if samples not in (1, 3) or header.BitsAllocated not in (1, 8, 16, 32, 64):
        raise ImprocError(f"improc does not read its pixels, of {samples} samples in {header.BitsAllocated} bits each")
    if not 0 < (header.get("BitsStored") or 1) <= header.BitsAllocated:
        raise ImprocError("its header is damaged: more bits are stored than there is room for")
    halved = options["photometric_interpretation"] == "YBR_FULL_422"
    frame_bits = width * height * (2 if halved else samples) * header.BitsAllocated
    whole = None
    if syntax in uid.UncompressedTransferSyntaxes:
        if length == _UNDEFINED_LENGTH:
            raise ImprocError("its header is damaged: it calls compressed pixels plain")
        total = frames_held(claimed, 8 * min(length, room) // frame_bits)
    elif (whole := _whole_frames(stream, start, syntax)) is not None:
        total = frames_held(claimed, len(whole))
    elif syntax == uid.RLELossless:
        total = frames_held(claimed, 8 * room * _BEST_RUN_LENGTH_RATIO // frame_bits)
    else:
        total = frames_held(claimed, room // 8)  # each has an item header
    # In old files the counts may lie higher in the word than they need to.
    used, bits = (header.get("HighBit") or 0) + 1, header.get("BitsStored") or header.BitsAllocated
    if shift := used - bits if bits < used <= header.BitsAllocated else 0:
        options["bits_stored"] = used

    def load(index: int) -> Array:
        stream.seek(start)
        if whole is not None:
            data = b"".join(read_exactly(stream, *fragment).tobytes() for fragment in whole[index])
        elif syntax in _JPEGS:
            data = get_frame(stream, index, number_of_frames=claimed, extended_offsets=options.get("extended_offsets"))
        if syntax in _JPEGS:
            values = _decoded(data, header, shift)
        elif whole is not None:
            alone: dict[str, Any] = options | {"number_of_frames": 1}
            values = get_decoder(syntax).as_array(encapsulate([data]), **alone)[0] >> shift
        else:
            values = get_decoder(syntax).as_array(stream, index=index, **options)[0]
            values = values >> shift if shift else values
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    return total, load


def _whole_frames(stream: BinaryIO, start: int, syntax: uid.UID) -> list[list[tuple[int, int]]] | None:
    """If the items from START are cut off: the start and length of each fragment of the frames that they hold."""
    size = stream.seek(-8, 2) + 8
    if stream.read(4) == _END_OF_ITEMS:
        return None
    frames, fragments, place, end = [], [], start, size_without_zeros(stream, size)
    while place + 8 <= size:
        tag, length = struct.unpack("<4sI", read_exactly(stream, place, 8).tobytes())
        if tag == _END_OF_ITEMS:
            return None
        if tag != _ITEM or place + 8 + length > end + 1:  # a fragment may be padded with one zero
            break
        if place > start and place + 8 + length <= size:  # the first is a table of offsets
            fragments.append((place + 8, length))
            if syntax not in _JPEGS or _END_OF_IMAGE in read_exactly(stream, place + 5 + length, 3).tobytes():
                frames.append(fragments)
                fragments = []
        place += 8 + length
    return frames


def _decoded(data: bytes, header: Any, shift: int) -> Array:
    """The stream's own first bytes choose the codec, and its size is checked before any memory is spent."""
    import imagecodecs

    shape, colours = (header.Rows, header.Columns), str(header.get("PhotometricInterpretation"))
    if data.startswith(b"\xff\xd8"):
        marker, bits, *size, before = _jpeg_header(data)
    else:
        width, height, left, top, depth = struct.unpack_from(">8x4I18xB", data, data.index(b"\xff\x4f\xff\x51"))
        marker, bits, size, before = 0, (depth & 0x7F) + 1, [height - top, width - left], b""
    if tuple(size) != shape:
        raise ImprocError(f"it is damaged: a frame is {size[1]}x{size[0]}, and the header says {shape[1]}x{shape[0]}")
    if marker and _END_OF_IMAGE not in data[-_PADDING_BYTES:]:  # a decoder would make up the rest
        raise ImprocError("it is cut off or damaged: a frame has no end")
    values: Array
    if not marker:
        values = imagecodecs.jpeg2k_decode(data)
    elif marker == _JPEG_LS:
        values = imagecodecs.jpegls_decode(data)
    elif colours.startswith(("RGB", "YBR")) and not any(mark in before for mark in _COLOUR_MARKERS):
        # The stream does not say what its colours are, and libjpeg would guess.
        values = imagecodecs.jpeg8_decode(data, colorspace="RGB", outcolorspace="RGB")
    else:
        values, colours = imagecodecs.jpeg_decode(data), "RGB"
    if values.ndim == 3:
        values = values if values.shape[:2] == shape else np.moveaxis(values, 0, 2)
        return np.asarray(convert_color_space(values, "YBR_FULL", "RGB")) if colours.startswith("YBR_FULL") else values
    # JPEG has no sign, and a JPEG 2000 stream may give the wrong one. Spare bits above the counts may hold anything.
    size_of_word = max(values.itemsize, header.BitsAllocated // 8)
    words = values.astype(f"{'i' if header.get('PixelRepresentation') else 'u'}{size_of_word}")
    shift = shift if bits >= header.BitsStored + shift else 0  # unless the stream holds only the counts
    spare = 8 * size_of_word - (min(bits, header.BitsStored + shift) if marker in _LOSSLESS else bits)
    counts: Array = words << spare >> spare + shift
    return counts


def _jpeg_header(data: bytes) -> tuple[int, int, int, int, bytes]:
    """The marker that starts the frame, its bits, height and width, and the segments before it."""
    place = 2
    while (marker := data[place + 1]) not in _START_OF_FRAME:
        place += 1 if marker == 0xFF else 2 + int.from_bytes(data[place + 2 : place + 4])
    bits, height, width = struct.unpack_from(">BHH", data, place + 4)
    return marker, bits, height, width, data[:place]
