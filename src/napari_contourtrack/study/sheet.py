"""One picture of a whole study: each case on the frame where its objects are largest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.overlay import Overlay, font_of
from napari_contourtrack.io.exports.overview import surroundings
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model.errors import in_one_line
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import fullest_frame
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.study.worklist import Row

_SIDE, _GAP, _LINE, _FONT = 220, 6, 15, 12  # pixels
_INK, _WARNING, _BLANK = "black", "#c02800", "#e4e4e4"


def write_sheet(folder: Folder, rows: Sequence[Row], path: Path) -> None:
    font = font_of(_FONT)
    across = max(math.ceil(math.sqrt(1.5 * len(rows))), 1)
    width, height = _SIDE + _GAP, _SIDE + 3 * _LINE + _GAP
    sheet = Image.new("RGB", (across * width + _GAP, math.ceil(len(rows) / across) * height + _GAP), "white")
    pen, places = ImageDraw.Draw(sheet), {row.stack: divmod(number, across) for number, row in enumerate(rows)}
    for row, picture in for_each(partial(_thumbnail, folder), rows):
        top, left = places[row.stack][0] * height + _GAP, places[row.stack][1] * width + _GAP
        pen.rectangle((left, top, left + _SIDE - 1, top + _SIDE - 1), _BLANK)
        if isinstance(picture, np.ndarray):
            corner = left + (_SIDE - picture.shape[1]) // 2, top + (_SIDE - picture.shape[0]) // 2
            sheet.paste(Image.fromarray(picture), corner)
        state = row.state if row.doubt is None else f"{row.state}, doubt {row.doubt:.2f}"
        warning = in_one_line(picture) if isinstance(picture, Exception) else row.warning
        for line, (text, colour) in enumerate([(row.stack, _INK), (state, _INK), (warning, _WARNING)]):
            pen.text((left, top + _SIDE + line * _LINE), _fitted(text, font), colour, font)
    sheet.save(path, "PNG")


def _thumbnail(folder: Folder, row: Row) -> np.ndarray | None:
    path = None if row.state == "skipped" else folder.project(row.stack)
    if path is None:
        return None
    project = load_project(path)
    frame = fullest_frame(project, without=project.keyframes)  # errors show on the tracked frames
    frame = fullest_frame(project) if frame is None else frame
    if frame is None:
        return None
    box = Window.covering([bounds(each.outline) for each in project.records[frame].values() if each.outline])
    window = surroundings(box, project.shape[1:])
    overlay = Overlay.of(project, window, _SIDE)
    return overlay.draw(np.asarray(project.stack.data[(frame, *window.slices)]), frame, project.records[frame])


def _fitted(text: str, font: ImageFont.FreeTypeFont) -> str:
    text = " ".join(text[:_SIDE].encode(errors="replace").decode().split())
    while font.getlength(text) > _SIDE:
        text = f"{text[:-2]}…"
    return text
