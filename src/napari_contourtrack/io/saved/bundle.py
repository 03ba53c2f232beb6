"""JSON values with numpy arrays among them, as bytes and back.

A bundle is a zlib stream of three parts: the length of the second as a little-endian 64-bit number; JSON, which may
hold NaN and Infinity; and the bytes of arrays in C order. In the JSON, `{"$array": [dtype, shape, offset]}` stands for
an array, with numpy's name for its type, such as `<f8`, and its offset within the third part.
"""

import json
import math
import struct
import zlib
from typing import Any

import numpy as np

_LENGTH = struct.Struct("<Q")
_LARGEST = 2**31  # bytes, unpacked: far above any real record, and it bounds what a damaged one can allocate
_KINDS = "buifcmM"


def pack(tree: Any, compress: bool = True) -> bytes:
    """zlib of: the length of the JSON, the JSON, and the arrays' bytes, which it points to."""
    buffers: list[bytes] = []
    size = 0

    def pointer(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in _KINDS:
            raise TypeError(f"{type(value).__name__} is not plain data")
        buffers.append(value.tobytes())
        size += value.nbytes
        return {"$array": [value.dtype.str, value.shape, size - value.nbytes]}

    text = json.dumps(tree, default=pointer, separators=(",", ":")).encode()
    return zlib.compress(b"".join([_LENGTH.pack(len(text)), text, *buffers]), int(compress))


def unpack(packed: bytes, largest: int = _LARGEST) -> Any:
    inflater = zlib.decompressobj()
    raw = inflater.decompress(packed, largest)
    if not inflater.eof:
        raise ValueError("The bundle is cut short or too large")
    start = _LENGTH.size + _LENGTH.unpack_from(raw)[0]

    def resolved(node: dict[str, Any]) -> Any:
        if "$array" not in node:
            return node
        dtype, shape, offset = node["$array"]
        if np.dtype(dtype).kind not in _KINDS:
            raise TypeError(f"{dtype} is not plain data")
        return np.frombuffer(raw, dtype, math.prod(shape), start + offset).reshape(shape).copy()

    return json.loads(raw[_LENGTH.size : start], object_hook=resolved)
