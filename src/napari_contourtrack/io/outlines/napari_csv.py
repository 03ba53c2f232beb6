"""The CSV that napari writes of a Shapes layer, also after a spreadsheet has saved it again."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from napari_contourtrack.io.outlines.objects import Identity
from napari_contourtrack.io.outlines.shapes import Shape, ellipse
from napari_contourtrack.io.outlines.text import read_text, whole
from napari_contourtrack.io.reading import possible_headers
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack

_NEEDED = ("index", "shape-type", "vertex-index", "axis-0", "axis-1")
_AXES = ("axis-0", "axis-1", "axis-2")
_CLOSED = {"polygon": True, "rectangle": True, "ellipse": True, "path": False, "line": False}
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?")


def read_shapes(path: Path, stack: Stack, frame: int | None) -> Iterator[Shape]:
    rows_of = defaultdict(list)
    signs = set()
    for row in _rows(path):
        rows_of[row.whole("index")].append(row)
        signs |= {sign for name in _AXES for sign in ".," if sign in row.cells.get(name, "")}
        if len(signs) > 1:
            raise ContourTrackError(
                f"{row.where} leaves open whether the point or the comma is the decimal sign. "
                "Save the numbers without thousands separators."
            )
    for index, rows in sorted(rows_of.items()):
        where = f"In {path.name}, shape {index}"
        rows.sort(key=lambda row: row.whole("vertex-index"))
        if [row.whole("vertex-index") for row in rows] != list(range(len(rows))):
            raise ContourTrackError(f"{where} has vertices missing or twice. Save the layer from napari again.")
        kinds = {row.cells["shape-type"].lower() for row in rows}
        objects = {row.whole("object") for row in rows if row.cells.get("object")}
        kind = kinds.pop()
        if kinds or kind not in _CLOSED or len(objects) > 1:
            raise ContourTrackError(
                f"{where} needs one object and one of the types {', '.join(_CLOSED)}. Mend its rows."
            )
        if kind in ("rectangle", "ellipse") and len(rows) != 4:
            raise ContourTrackError(f"{where} has {len(rows)} of the 4 corners of its {kind}. Save the layer again.")
        axes = [name for name in _AXES if name in rows[0].cells]
        points, on = np.array([[row.number(name) for name in axes] for row in rows]), None
        if len(axes) == 3:
            points = points[:, stack.geometry.order]
            if np.ptp(points[:, 0]) > 1e-3:
                raise ContourTrackError(
                    f"{where} does not lie in one frame. Track along the axis that it was drawn across."
                )
            points, on = points[:, 1:], round(points[0, 0])
        if kind == "ellipse":  # given by the corners of its box
            points = ellipse(points.mean(axis=0), (points[1] - points[0]) / 2, (points[3] - points[0]) / 2)
        yield Shape(
            f"shape {index}",
            [points],
            _CLOSED[kind],
            on,
            Identity(next(iter(objects), None), name=rows[0].cells.get("name", "")),
        )


class _Row:
    def __init__(self, where: str, cells: dict[str, str]) -> None:
        self.where, self.cells = where, cells

    def number(self, column: str) -> float:
        text = self.cells[column].replace("−", "-")
        if not _NUMBER.fullmatch(text):
            raise ContourTrackError(f"{self.where} has {text[:30]!r} as its {column}. Write a plain number there.")
        return float(text.replace(",", "."))

    def whole(self, column: str) -> int:
        self.number(column)
        return whole(self.cells[column].replace("−", "-").replace(",", "."), column, self.where) or 0


def _rows(path: Path) -> Iterator[_Row]:
    lines = read_text(path).splitlines(keepends=True)
    start, delimiter, names = _header(path, lines)
    if "axis-3" in names:
        raise ContourTrackError(f"{path.name} has shapes of more than three axes. Keep the frame, row and column.")
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    last = max(k for k, name in enumerate(names) if name in (*_NEEDED, "axis-2"))
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        where = f"In {path.name}, line {start + 1 + reader.line_num}"
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) <= last or any(cells[len(names) :]):
            raise ContourTrackError(f"{where} has {len(cells)} cells for {len(names)} columns. Mend or remove it.")
        yield _Row(where, dict(zip(names, cells, strict=False)))


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, which may stand below a title, its delimiter and its names."""
    for number, delimiter, cells in possible_headers(line[:10_000] for line in lines[:50]):
        names = [re.sub(r"[\s_]+", "-", cell) for cell in cells]
        if all(names.count(name) == 1 for name in _NEEDED):
            return number, delimiter, names
    raise ContourTrackError(
        f"{path.name} is not napari's shapes CSV, which has the columns {', '.join(_NEEDED)}. "
        "Save a Shapes layer as CSV."
    )
