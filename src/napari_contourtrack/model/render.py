"""Full frames from records, made when they are asked for."""

from collections.abc import Callable, Mapping
from functools import partial
from uuid import uuid4

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status

# Draws one frame's records on a blank image.
Painter = Callable[[Mapping[int, Record], np.ndarray], None]

_CHUNK_PIXELS = 2**18


def label_dtype(project: Project) -> np.dtype:
    return np.promote_types(np.min_scalar_type(max(project.objects, default=0)), np.uint8)


def paint_labels(records: Mapping[int, Record], image: np.ndarray) -> None:
    # Open curves compete with nothing, so only the order keeps them off what was drawn.
    for obj, record in sorted(records.items(), key=lambda item: (item[1].status is Status.DRAWN, item[0])):
        if record.outline is not None:
            window, mask = pixels_of(record.outline, image.shape)
            image[window.slices][mask] = obj


def paint_uncertainty(records: Mapping[int, Record], image: np.ndarray) -> None:
    for record in records.values():
        if record.uncertainty is not None:
            _raise_to(Field(record.uncertainty.grid, record.uncertainty.values / np.float32(255)), image)


def paint_extra(name: str, records: Mapping[int, Record], image: np.ndarray) -> None:
    for record in records.values():
        if name in record.extras.images:
            _raise_to(record.extras.images[name], image)


def labels(project: Project) -> da.Array:
    """Lazy, with the tracking axis first, as are `uncertainty` and `extra`."""
    return _lazy(project, paint_labels, label_dtype(project))


def uncertainty(project: Project) -> da.Array:
    return _lazy(project, paint_uncertainty, np.float32)


def extra(project: Project, name: str) -> da.Array:
    return _lazy(project, partial(paint_extra, name), np.float32)


def _raise_to(field: Field, image: np.ndarray) -> None:
    window = field.grid.window & Window.whole(image.shape)
    if not window.empty:
        part = image[window.slices]
        np.maximum(part, field.on(Grid.over(window), 0), out=part)


def _lazy(project: Project, paint: Painter, dtype: DTypeLike) -> da.Array:
    records, (_, rows, columns) = project.records, project.shape
    per_chunk = max(_CHUNK_PIXELS // (rows * columns), 1)

    def block(frames: np.ndarray) -> np.ndarray:
        images = np.zeros((len(frames), rows, columns), dtype)
        for frame, image in zip(frames.tolist(), images, strict=True):
            paint(records[frame], image)
        return images

    frames = da.arange(project.shape[0], chunks=per_chunk)
    return frames.map_blocks(
        block,
        new_axis=(1, 2),
        chunks=(frames.chunks[0], (rows,), (columns,)),
        meta=np.empty((0, 0, 0), dtype),
        name=f"contourtrack-{uuid4().hex}",  # hashing the records would read them all
    )
