"""labelme's JSON: a file for each frame. (0, 0) is the frame's corner."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.outlines.frame_names import frames_named
from napari_contourtrack.io.outlines.objects import Identity, id_in
from napari_contourtrack.io.outlines.photos import Photos
from napari_contourtrack.io.outlines.shapes import Shape, ellipse, placed, rings_of
from napari_contourtrack.io.reading import reading
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

_LINES = ("line", "linestrip")
_POLYGONS = ("polygon", "oriented_rectangle", "rotation")
_MARKS = ("point", "points")
_NO_OBJECTS = ("__ignore__", "_background_")


def read_shapes(location: Path, documents: Mapping[Path, Any], stack: Stack, frame: int | None) -> Iterator[Shape]:
    marks, photos = 0, Photos(stack)
    for path, on in _frames(location, documents, stack, frame).items():
        with reading(path, "labelme JSON"):
            document = documents[path]
            size = document.get("imageHeight"), document.get("imageWidth")
            shown = photos.shown(on, size)
            shown.check_size(path.name, size, stack)
            for number, shape in enumerate(document["shapes"]):
                title = f"shape {number}" if path == location else f"shape {number} of {path.name}"
                kind = str(shape.get("shape_type") or "polygon").strip().lower()
                label = "" if shape.get("label") is None else str(shape["label"]).strip()
                marks += kind in _MARKS
                if kind in _MARKS or label in _NO_OBJECTS:
                    continue
                group, obj = shape.get("group_id"), id_in(label)
                track = None if group in (None, "") else str(group).removesuffix(".0")
                if rings := _rings(shape, kind, f"In {location.name}, {title}"):
                    identity = Identity(obj, "" if obj else label, track)
                    yield Shape(title, shown.as_stored(rings), kind not in _LINES, on, identity, holes=False)
    if marks:
        warnings.warn(f"Points are no outlines, so {marks} in {location.name} were left out.", stacklevel=5)


def _frames(location: Path, documents: Mapping[Path, Any], stack: Stack, frame: int | None) -> dict[Path, int]:
    if location in documents and frame is not None:
        return {location: frame}
    # A file is named like its image. The path within it goes stale when both are renamed, so it comes second.
    by_file = {path: path.name for path in documents}
    by_image = {path: str(document.get("imagePath") or path.name) for path, document in documents.items()}
    for by_number in False, True:
        for names in (by_image, by_file) if by_number else (by_file, by_image):
            usable = len(set(names.values())) == len(names)
            found = frames_named(location, list(names.values()), stack, by_number) if usable else {}
            if others := found and [path.name for path, name in names.items() if name not in found]:
                warnings.warn(f"Left out of {location.name}, as no frames of this stack: {some(others)}.", stacklevel=6)
            if found:
                return {path: found[name] for path, name in names.items() if name in found}
    if len(documents) == 1:
        return dict.fromkeys(documents, placed(frame, stack.data.shape[0], location.name))
    raise ContourTrackError(
        f"The files in {location.name} ({some(by_file.values(), 3)}) are not named like frames of the stack. "
        "Open the folder of the images that they were drawn on."
    )


def _rings(shape: Mapping[str, Any], kind: str, where: str) -> Sequence[np.ndarray]:
    points = np.array([(y, x) for x, y in shape["points"]], np.float64).reshape(-1, 2) - 0.5
    if kind in _LINES + _POLYGONS or (kind == "rectangle" and len(points) == 4):
        return [points]
    if kind not in ("rectangle", "circle", "mask"):
        raise ContourTrackError(f"{where} is a {kind[:30]!r}, not an area or a line. Remove it.")
    if len(points) != 2:
        raise ContourTrackError(f"{where} has {len(points)} points, and a {kind} has 2. Draw it again.")
    (top, left), (bottom, right) = points
    if kind == "rectangle":
        return [np.array([(top, left), (top, right), (bottom, right), (bottom, left)])]
    if kind == "circle":
        return [ellipse(points[0], *np.eye(2) * np.hypot(bottom - top, right - left))]
    with Image.open(io.BytesIO(base64.b64decode(shape["mask"])), formats=["PNG"]) as image:
        mask = np.asarray(image.convert("L")) > 0
    row, column = int(top + 0.5), int(left + 0.5)
    return rings_of(Window(row, column, row + mask.shape[0], column + mask.shape[1]), mask)
