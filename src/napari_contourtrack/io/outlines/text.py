"""Text, however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
from pathlib import Path

from napari_contourtrack.io.outlines.shapes import check_size


def read_text(path: Path) -> str:
    """Outlines are numbers and ASCII names, so a legacy code page need not be known."""
    check_size(path, path.stat().st_size)
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    return data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
