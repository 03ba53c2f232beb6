"""ND2 and CZI, byte by byte, since no library with a permissive licence writes them."""

import struct
from itertools import product

import imagecodecs
import numpy as np


def _variant(name, value):
    """An item of ND2's metadata."""
    kind = {bool: 1, int: 2, float: 6, str: 8, dict: 11}[type(value)]
    start = bytes([kind, len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        inner = b"".join(_variant(*item) for item in value.items())
        return start + struct.pack("<IQ", len(value), len(start) + 12 + len(inner)) + inner + bytes(8 * len(value))
    if isinstance(value, str):
        return start + f"{value}\0".encode("utf-16-le")
    return start + struct.pack({1: "<?", 2: "<i", 6: "<d"}[kind], value)


def write_nd2(path, frames, loops=None, seconds=None, step=None):
    """`frames` is (frame, row, column, channel), and `loops` gives the lengths of T, P and Z, outermost first."""
    count, rows, columns, channels = frames.shape
    experiment = None
    for letter, size in reversed((loops or {"T": count}).items()):
        kind, details = {
            "T": (1, {"uiCount": size, "dStart": 0.0, "dPeriod": 500.0, "dDuration": 0.0}),
            "P": (2, {"Points": {f"i{k}": {"dPosName": f"well {k}"} for k in range(size)}}),
            "Z": (4, {"uiCount": size, "dZStep": 3.0}),
        }[letter]
        experiment = {"eType": kind, "uLoopPars": details} | (
            {"ppNextLevelEx": {"i0": experiment}} if experiment else {}
        )
    bits = 8 * frames.itemsize
    attributes = {"uiWidth": columns, "uiHeight": rows, "uiComp": channels, "uiSequenceCount": count}
    attributes |= {"uiWidthBytes": frames[0, 0].nbytes, "uiBpcInMemory": bits, "uiBpcSignificant": bits}
    planes = {
        "uiCount": channels,
        "sPlaneNew": {f"a{k}": {"uiCompCount": 1, "pFluorescentProbe": {"m_sName": "GFP"}} for k in range(channels)},
    }
    picture = {"bCalibrated": bool(step), "dCalibration": step or 1.0, "sPicturePlanes": planes}
    chunks = {f"ImageDataSeq|{k}!": bytes(8) + frame.tobytes() for k, frame in enumerate(frames)} | {
        "ImageAttributesLV!": _variant("SLxImageAttributes", attributes),
        "ImageMetadataLV!": _variant("SLxExperiment", experiment),
        "ImageMetadataSeqLV|0!": _variant("SLxPictureMetadata", picture),
    }
    if seconds is not None:
        chunks["CustomData|AcqTimesCache!"] = (1000.0 * np.array(seconds)).tobytes()

    def chunk(name, data, room=4072):
        return struct.pack("<IIQ", 0x0ABECEDA, room, len(data)) + name.encode().ljust(room, b"\0") + data

    content, listing = chunk("ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32), b""
    for name, data in chunks.items():
        listing += name.encode() + struct.pack("<QQ", len(content), len(data))
        content += chunk(name, data)
    listing += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(content))
    path.write_bytes(content + chunk("ND2 FILEMAP SIGNATURE NAME 0001!", listing, 32))


def czi_blocks(array, letters, **starts):
    """The planes of an array, with where each starts. `letters` name the axes before its rows and columns."""
    indices = product(*map(range, array.shape[: len(letters)]))
    return [(array[index], dict(zip(letters, index, strict=True)) | starts) for index in indices]


def write_czi(path, blocks, xml="", seconds=None, zstd=False):
    def segment(name, data):
        return struct.pack("<16sqq", name, len(data), len(data)) + data

    content, entries = bytes(32 + 512), []
    for plane, starts in blocks:
        sizes = {"X": plane.shape[1], "Y": plane.shape[0]}
        kind, letters = 3 if plane.ndim == 3 else plane.itemsize - 1, sizes | starts
        entry = struct.pack("<2siqiiBB4si", b"DV", kind, len(content), 0, 6 * zstd, 0, 0, b"", len(letters))
        for letter in letters:
            entry += struct.pack("<4siifi", letter.encode(), starts.get(letter, 0), sizes.get(letter, 1), 0, 0)
        data = (plane[..., ::-1] if plane.ndim == 3 else plane).tobytes()
        data = b"\x03\x01\x01" + imagecodecs.zstd_encode(data[::2] + data[1::2]) if zstd else data
        content += segment(b"ZISRAWSUBBLOCK", struct.pack("<iiq", 0, 0, len(data)) + entry.ljust(240, b"\0") + data)
        entries.append(entry)
    attachments = []
    if seconds is not None:
        data = struct.pack(f"<ii{len(seconds)}d", 0, len(seconds), *seconds)
        attachments.append(struct.pack("<2s10sqi16s8s80s", b"A1", b"", len(content), 0, b"", b"CZTIMS", b"TimeStamps"))
        content += segment(b"ZISRAWATTACH", struct.pack("<i12x", len(data)) + attachments[0] + bytes(112) + data)
    text, places = f"<ImageDocument><Metadata>{xml}</Metadata></ImageDocument>".encode(), []
    for name, data in {
        b"ZISRAWMETADATA": struct.pack("<ii248x", len(text), 0) + text,
        b"ZISRAWATTDIR": struct.pack("<i252x", len(attachments)) + b"".join(attachments),
        b"ZISRAWDIRECTORY": struct.pack("<i124x", len(entries)) + b"".join(entries),
    }.items():
        places.append(len(content))
        content += segment(name, data)
    header = struct.pack("<ii40xiqqiq", 1, 0, 0, places[2], places[0], 0, places[1]).ljust(512, b"\0")
    path.write_bytes(segment(b"ZISRAWFILE", header) + content[32 + 512 :])
