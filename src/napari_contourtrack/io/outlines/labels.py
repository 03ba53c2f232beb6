"""Label images and label volumes, in any format that opens as a stack."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines.laying import laid
from napari_contourtrack.io.outlines.shapes import MAX_OBJECT, Outlines, placed
from napari_contourtrack.io.reading import by, some
from napari_contourtrack.io.stacks.arrange import arrange
from napari_contourtrack.io.stacks.folder import files_at
from napari_contourtrack.io.stacks.opening import open_volume
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack

MAX_OBJECTS_A_FRAME = 5000

_BATCH_PIXELS = 2**24
_WHITES = (255, 65535)


def read_labels(location: Path, stack: Stack, only: int | None) -> Outlines:
    """An object that a frame's labels lack is unknown there, not absent."""
    labels = _opened(location, stack)
    data = laid(location, replace(labels, data=_one_channel(location, labels.data)), stack)
    count, *size = stack.data.shape[:3]
    if list(data.shape[1:]) != size:
        raise ContourTrackError(
            f"{location.name} has shape {by(data.shape)}, but the stack has {by((count, *size))}. "
            "Give labels that were drawn on this stack."
        )
    frames = range(count) if len(data) == count else _frames_of(location, len(data), stack, only)
    wanted = {number: frame for number, frame in enumerate(frames) if only in (None, frame)}
    found = {wanted[number]: _outlines(location, image) for number, image in _images(data, list(wanted))}
    found = {frame: objects for frame, objects in sorted(found.items()) if objects}
    if {obj for objects in found.values() for obj in objects} in ({white} for white in _WHITES):
        return {frame: dict(enumerate(objects.values(), 1)) for frame, objects in found.items()}  # black and white
    return found


def _opened(location: Path, stack: Stack) -> Stack:
    """Labels of 4-D data are fixed where the stack was."""
    volume = open_volume(location, Request(labels=True))
    fix = stack.source.options.get("fix", {}) if stack.source else {}
    free = {volume.axes[axis].name.lower() for axis in volume.runs}
    labels, left_over = arrange(volume, {name: index for name, index in fix.items() if name.lower() in free})
    if left_over:
        raise ContourTrackError(
            f"{location.name} has shape {by(volume.shape)}, an axis too many. Save one label volume."
        )
    return labels


def _one_channel(location: Path, data: Any) -> Any:
    """Masks are often saved as colour. Grey keeps its values, and a single colour is object 1."""
    if data.ndim == 3:
        return data
    colours = data[..., :3]
    if (colours == colours[..., :1]).all().compute():
        return data[..., 0]
    marked = colours.any(axis=-1)
    if ((colours == colours.max(axis=(0, 1, 2))).all(axis=-1) == marked).all().compute():
        return marked.astype(np.uint8)
    raise ContourTrackError(
        f"{location.name} has several colours, not object numbers. Save it as a grey or palette image."
    )


def _frames_of(location: Path, count: int, stack: Stack, only: int | None) -> list[int]:
    """The frames of fewer label images than the stack has frames: those whose files have the same names."""
    total, names = stack.data.shape[0], [path.stem for path in files_at(location)]
    if count == 1 and only is not None:
        return [only]
    if (source := stack.source) and not source.path.is_file() and stack.geometry.order[0] == 0:
        stems = [Path(file).stem for file in source.options.get("files") or files_at(source.path)]
        # DICOM and NetCDF files are put in order by what they hold, so their names do not tell.
        by_name = len(stems) == total and stack.geometry.names[0] == "frame"
        if by_name and len(names) == count and set(names) <= set(stems):
            return [stems.index(name) for name in names]
    if count == 1:
        return [placed(None, total, location.name)]
    raise ContourTrackError(
        f"{location.name} has {count} frames ({some(names, 3)}), but the stack has {total}. "
        "Give one for each frame, or name each file like its frame."
    )


def _images(data: Any, numbers: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    step = max(_BATCH_PIXELS // (data.shape[1] * data.shape[2]), 1)
    for start in range(0, len(numbers), step):
        batch = numbers[start : start + step]
        yield from zip(batch, np.asarray(data[batch]), strict=True)


def _outlines(location: Path, image: np.ndarray) -> dict[int, Outline | None]:
    from scipy.ndimage import find_objects

    marked = (image != 0) & (image == image)  # NaN is background
    objects, numbers = np.unique(image[marked], return_inverse=True)
    if not len(objects):
        return {}
    # In a picture, unlike in labels, most pixels differ from their neighbours.
    grainy = len(objects) > 32 and ((image[:, 1:] != image[:, :-1]) & marked[:, 1:]).sum() > 0.6 * len(numbers)
    if grainy or objects[0] < 0 or objects[-1] > MAX_OBJECT or (objects % 1).any():
        raise ContourTrackError(
            f"{location.name} looks like an image, not labels: a frame has {len(objects):,} values from "
            f"{objects[0]:g} to {objects[-1]:g}. Give 0 for the background and a whole number for each object."
        )
    if len(objects) > 32 and objects[-1] in _WHITES and (numbers == len(objects) - 1).mean() > 0.5:
        raise ContourTrackError(
            f"{location.name} looks like a mask with soft edges: a frame has {len(objects):,} greys, and each would "
            "be an object. Threshold it to black and white."
        )
    if len(objects) > MAX_OBJECTS_A_FRAME:
        raise ContourTrackError(
            f"{location.name} has {len(objects):,} objects on a frame; "
            f"the limit is {MAX_OBJECTS_A_FRAME:,}. Keep those to track."
        )
    counted = np.zeros(image.shape, np.int32)
    counted[marked] = numbers + 1
    outlines: dict[int, Outline | None] = {}
    for number, (obj, box) in enumerate(zip(objects, find_objects(counted), strict=True), 1):
        rings = Outline.from_mask(counted[box] == number).rings
        outlines[int(obj)] = Outline([ring + (box[0].start, box[1].start) for ring in rings])
    return outlines
