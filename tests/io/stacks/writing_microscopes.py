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


def write_lif(path, images):
    """`images` gives each name an array, the letters of its axes, and the step of each in metres or seconds."""
    numbers = {"X": 1, "Y": 2, "Z": 3, "T": 4, "M": 10}
    elements, blocks = "", b""
    for index, (name, (array, letters, steps)) in enumerate(images.items()):
        array, axes, channels = np.ascontiguousarray(array), "", [(0, 0)]
        for letter, size, stride in zip(letters, array.shape, array.strides, strict=True):
            if letter in "CS":  # a camera's colours are tagged, and stored blue first
                channels = [(k * stride, 3 - k if letter == "S" else 0) for k in range(size)]
                continue
            axes += f'<DimensionDescription DimID="{numbers[letter]}" NumberOfElements="{size}" Origin="0" Unit="m" '
            axes += f'Length="{steps.get(letter, 0) * (size - 1)}" BytesInc="{stride}" BitInc="0"/>'
        described = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="{8 * array.itemsize}" Min="0" Max="255" '
            f'NameOfMeasuredQuantity="" Unit="" LUTName="" IsLUTInverted="0" BytesInc="{start}" BitInc="0"/>'
            for start, tag in channels
        )
        elements += f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>{described}</Channels>'
        elements += f"<Dimensions>{axes}</Dimensions></ImageDescription></Image></Data>"
        elements += f'<Memory Size="{array.nbytes}" MemoryBlockID="Block_{index}"/></Element>'
        label = f"Block_{index}".encode("utf-16-le")
        blocks += struct.pack("<IIBQBI", 112, 14 + len(label), 42, array.nbytes, 42, len(label) // 2) + label
        blocks += (array[..., ::-1] if "S" in letters else array).tobytes()
    xml = f'<LMSDataContainerHeader Version="2"><Element Name="all"><Children>{elements}</Children></Element>'
    text = f"{xml}</LMSDataContainerHeader>".encode("utf-16-le")
    path.write_bytes(struct.pack("<IIBI", 112, len(text) + 5, 42, len(text) // 2) + text + blocks)


def write_dv(path, array, steps=(1, 1, 1), seconds=None, order="<"):
    """`array` is (time, slice, channel, row, column) of bytes, and `steps` are along x, y and z in µm."""
    times, slices, channels, rows, columns = array.shape
    extended = np.zeros((0 if seconds is None else times, slices * channels, 40), f"{order}f4")
    extended[..., 9] = np.reshape(() if seconds is None else seconds, (-1, 1))
    header = bytearray(1024)
    struct.pack_into(f"{order}4i24x3f", header, 0, columns, rows, times * slices * channels, 0, *steps)
    struct.pack_into(f"{order}ih", header, 92, extended.nbytes, -16224)
    struct.pack_into(f"{order}2h", header, 128, 8, 32)
    struct.pack_into(f"{order}2h12xh", header, 180, times, 1, channels)
    path.write_bytes(header + extended.tobytes() + array.tobytes())
