"""Small files of each format, laid out by hand from the makers' descriptions or written by the format's library."""

import io
import struct
from pathlib import Path

import numpy as np

from improc import read
from improc.files.pictures.opening import opened
from improc.notices import listening

# Three frames of 12-bit counts, 16 wide and 10 high.
FRAMES = np.random.default_rng(15).integers(0, 4000, (3, 10, 16)).astype("<u2")
START = 1_700_000_000  # 2023-11-14 22:13:20 UTC


def put(data, *fields):
    """DATA, or that many zeros, with each (offset, code, values ...) of FIELDS packed into it."""
    data = bytearray(data)
    for offset, code, *values in fields:
        struct.pack_into("<" + code, data, offset, *values)
    return bytes(data)


def taken(data, name="file", **options):
    """The picture that `read` makes of a file of DATA, and the codes of its warnings."""
    Path(name).write_bytes(data)
    with listening() as notices:
        picture = read(name, **options)
    return picture, [warning.partition(":")[0] for warning in notices.warnings]


def times(name="file"):
    with opened(Path(name), {}) as frames:
        return [frames.info(index).seconds for index in range(frames.total)]


def packed(values, bits):
    """One stream of bits, the highest first."""
    text = "".join(f"{value:0{bits}b}" for value in values.ravel())
    return int(text, 2).to_bytes(len(text) // 8)


def cine(images=None, depth=16, packing=0, setup=(), setup_bytes=5700):
    images = images or [frame[::-1].tobytes() for frame in FRAMES]
    count = len(images)
    settings = put(setup_bytes, (140, "2sH", b"ST", setup_bytes), (768, "I", 1000), (896, "I", 12))
    settings = put(settings, (1596, "5s", b"spray"), *setup)
    stamps = struct.pack(f"<IHH{count}Q", 8 + 8 * count, 1002, 1, *((START << 32) + (k << 22) for k in range(count)))
    exposures = struct.pack(f"<IHH{count}I", 8 + 4 * count, 1003, 0, *((k + 1) << 20 for k in range(count)))
    table = 84 + len(settings + stamps + exposures)
    header = put(84, (0, "2s3H", b"CI", 44, 0, 1), (20, "4I", count, 44, 84, table))
    header = put(header, (44, "IiiHHIIii", 40, 16, 10, 1, depth, packing, 0, 50000, 50000))
    bodies = [struct.pack("<I4xI", 12, len(image)) + image for image in images]
    starts = table + 8 * count + np.cumsum([0, *map(len, bodies[:-1])])
    return header + settings + stamps + exposures + starts.astype("<i8").tobytes() + b"".join(bodies)


def wcf():
    def frame(index):
        header = put(936, (0, "4si", b".IRD", 30), (16, "3i4x2d", 944 + 320, 16, 10, 5.5, 11), (320, "d", 2.5 + index))
        return put(header, (584, "q", START), (664, "d", 1.5)) + FRAMES[index].tobytes() + bytes(8)

    return put(5592, (0, "4si4xi", b".IRD", 49, 3)) + b"".join(map(frame, range(3)))


def seq(images=None, version=5, kind=100, depth=16, coding=0):
    images = images or [frame.tobytes() for frame in FRAMES]
    header = put(
        8192 if version >= 5 and not coding else 1024,
        (0, "I24sii512s", 0xFEED, "Norpix seq".encode("utf-16-le"), version, 1024, "Düse".encode("utf-16-le")),
        (548, "9Id", 16, 10, depth, min(depth, 12), len(images[0]), kind, len(images), 0, 512, 30),
        (620, "I", coding),
    )
    bodies = [image + struct.pack("<IHH", START + k, 250, 500 * k) for k, image in enumerate(images)]
    return header + b"".join(struct.pack("<I", len(each) - 4) + each if coding else each.ljust(512) for each in bodies)


def spe_2(*fields):
    header = put(4100, (10, "f", 0.1), (20, "9s", b"22Jul2015"), (42, "H", 16), (108, "h", 3), (172, "6s", b"094018"))
    header = put(header, (198, "H4s", 2, b"neon"), (656, "H", 10), (1446, "i", 3), (2996, "I", 0x01234567), *fields)
    return header + FRAMES.tobytes()


def spe_3():
    """Two regions: the first 4 rows, and the rest as 8x12. A count and a time stamp follow each frame."""
    frames = b"".join(frame.tobytes() + struct.pack("<2q", k, 700 + 20 * k) for k, frame in enumerate(FRAMES))
    footer = """<SpeFormat version="3.0" xmlns="http://www.princetoninstruments.com/spe/2009"><DataFormat>
    <DataBlock type="Frame" count="3" pixelFormat="MonochromeUnsigned16" size="320" stride="336" metaFormat="1">
    <DataBlock type="Region" calibrations="1" width="16" height="4" size="128" stride="128"/>
    <DataBlock type="Region" calibrations="2" width="8" height="12" size="192" stride="192"/></DataBlock></DataFormat>
    <MetaFormat><MetaBlock id="1"><FrameTrackingNumber bitDepth="64"/>
    <TimeStamp bitDepth="64" resolution="1000" absoluteTime="2025-06-01T21:17:40+02:00"/></MetaBlock></MetaFormat>
    <Calibrations><SensorMapping id="1" width="16" height="4" xBinning="1" yBinning="1"/>
    <SensorMapping id="2" width="16" height="48" xBinning="2" yBinning="4"/></Calibrations>
    <Camera><Information><Pixel><Width>13</Width><Height>13</Height></Pixel></Information>
    <ShutterTiming><ExposureTime>50</ExposureTime></ShutterTiming><Adc><EMGain>30</EMGain></Adc></Camera></SpeFormat>"""
    return spe_2((678, "Q", 4100 + len(frames)), (1992, "f", 3))[:4100] + frames + footer.encode()


CIH = (
    b"#Camera Information Header\r\nDate : 2016/4/21\r\nTime : 09:11\r\nRecord Rate(fps) : 500\r\n"
    b"Shutter Speed(s) : 1/8000\r\nTotal Frame : 3\r\nSave Step : 2\r\nImage Width : 16\r\nImage Height : 10\r\n"
    b"Color Bit : 16\r\nFile Format : MRaw\r\nEffectiveBit Depth : 12\r\nEffectiveBit Side : Lower\r\n"
    b"Comment Text : drop: first\r\n"
)
CIHX = (
    b"!!! This file can not be edited. !!!\0\0\0\xff<cih><imageDataInfo><resolution><width>16</width>"
    b"<height>10</height></resolution><colorInfo><bit>12</bit></colorInfo></imageDataInfo><frameInfo>"
    b"<totalFrame>3</totalFrame></frameInfo><recordInfo><recordRate>500</recordRate>"
    b"<shutterSpeed>8000</shutterSpeed></recordInfo></cih>\0\xfe"
)


def fits(*units):
    from astropy.io import fits

    fits.HDUList(list(units) or [fits.PrimaryHDU(FRAMES)]).writeto(stream := io.BytesIO())
    return stream.getvalue()


def mat(variables=None, **options):
    from scipy.io import savemat

    savemat(stream := io.BytesIO(), variables or {"run": {"name": "x", "stack": FRAMES.transpose(1, 2, 0)}}, **options)
    return stream.getvalue()


def dicom(syntax="1.2.840.10008.1.2.1", encode=None, values=FRAMES, preamble=bytes(128), **elements):
    import pydicom
    from pydicom.encaps import encapsulate

    header = pydicom.Dataset()
    header.file_meta = pydicom.dataset.FileMetaDataset()
    header.file_meta.TransferSyntaxUID, header.preamble = syntax, preamble
    header.update(
        {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.1", "SOPInstanceUID": "1.2.3", "Modality": "DX"}
        | {"NumberOfFrames": len(values), "Rows": 10, "Columns": 16, "SamplesPerPixel": 1}
        | {"BitsAllocated": 16, "BitsStored": 12, "HighBit": 11, "PixelRepresentation": int(values.dtype.kind == "i")}
        | {"PhotometricInterpretation": "MONOCHROME2"}
        | elements
    )
    header.PixelData = encapsulate([bytes(encode(frame)) for frame in values]) if encode else values.tobytes()
    header.save_as(stream := io.BytesIO(), enforce_file_format=True)
    return stream.getvalue()
