"""Several tools write JSON. What a file holds tells which."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_contourtrack.io.outlines import coco, geojson, labelme
from napari_contourtrack.io.outlines.shapes import Shape, check_size
from napari_contourtrack.io.outlines.text import read_text
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.folder import natural
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack


def read_shapes(path: Path, stack: Stack, frame: int | None) -> Iterable[Shape]:
    document = _document(path)
    if isinstance(document, list) and document and isinstance(document[0], dict) and "image_id" in document[0]:
        raise ContourTrackError(f"{path.name} holds COCO results, which name no image. Give COCO annotations.")
    if isinstance(document, dict) and "annotations" in document and "features" not in document:
        return coco.read_shapes(path, document, stack, frame)
    if _is_labelme(document):
        return labelme.read_shapes(path, {path: document}, stack, frame)
    if isinstance(document, list) or (isinstance(document, dict) and "type" in document):
        return geojson.read_shapes(path, document, stack, frame)
    raise ContourTrackError(f"{path.name} is JSON but not GeoJSON, COCO or labelme. Export it as one of these.")


def labelme_files(location: Path) -> list[Path]:
    """Those of a folder or a glob. labelme keeps them among the frames, which are then no labels."""
    if location.is_file() or format_of(location):
        return []
    with reading(location, "a folder"):
        found = location.iterdir() if location.is_dir() else location.parent.glob(location.name)
        files = sorted((file for file in found if file.suffix.lower() == ".json" and file.name[0] != "."), key=natural)
    for file in files:
        with suppress(ContourTrackError), reading(file, "JSON"), warnings.catch_warnings(action="ignore"):
            if _is_labelme(_document(file)):
                return files
    return []


def read_labelme(files: Sequence[Path], stack: Stack, frame: int | None) -> Iterator[Shape]:
    documents = {}
    for file in files:
        with reading(file, "labelme JSON"):
            if _is_labelme(document := _document(file)):
                documents[file] = document | {"imageData": None}  # the frame itself, which would fill the memory
    check_size(files[0].parent, sum(len(str(document["shapes"])) for document in documents.values()))
    return labelme.read_shapes(files[0].parent, documents, stack, frame)


def _is_labelme(document: Any) -> bool:
    return isinstance(document, dict) and "shapes" in document


def _document(path: Path) -> Any:
    try:
        return json.loads(read_text(path, has_names=True))
    except json.JSONDecodeError as error:
        raise ContourTrackError(
            f"{path.name} is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}). "
            "It may be cut short: mend it there, or export it again."
        ) from None
