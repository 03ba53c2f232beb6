"""Text, however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import warnings
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from napari_contourtrack.io.outlines.shapes import check_size
from napari_contourtrack.model.errors import ContourTrackError


def read_text(path: Path, has_names: bool = False) -> str:
    """Numbers are the same in every code page, so only names make one worth a warning."""
    check_size(path, path.stat().st_size)
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", errors="replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif 0 in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        text = decoded(data, path if has_names else None)
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def decoded(data: bytes, path: Path | None) -> str:
    """UTF-8, or else Windows' Western code page. `path` is the file to warn of then."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        if path:
            remedy = "If its names look wrong, save it as UTF-8."
            warnings.warn(f"{path.name} is not UTF-8, and was read as Western European. {remedy}", stacklevel=2)
        return data.decode("cp1252", errors="replace")


def whole(value: Any, what: str, where: str) -> int | None:
    """Other programs turn whole numbers into reals or text. No float is used, which would round a large id."""
    if value is None:
        return None
    try:
        number = Decimal(str(value).strip())
        if number.adjusted() < 30 and number == number.to_integral_value():
            return int(number)
    except (InvalidOperation, OverflowError):
        pass
    raise ContourTrackError(f"{where} has {str(value)[:30]!r} as its {what}. Write a whole number there.")
