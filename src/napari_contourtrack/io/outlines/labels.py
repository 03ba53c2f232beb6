"""Label images and label volumes, in any format that opens as a stack."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines.frame_names import COUNTED_FROM_0, frames_named
from napari_contourtrack.io.outlines.label_values import WHITES, outlines_in
from napari_contourtrack.io.outlines.laying import laid
from napari_contourtrack.io.outlines.legends import Declared, declared_in
from napari_contourtrack.io.outlines.lineages import with_ctc_lineage
from napari_contourtrack.io.outlines.mask_pictures import one_channel, palette_legend, void_in
from napari_contourtrack.io.outlines.photos import Photos
from napari_contourtrack.io.outlines.shapes import check_frame, placed
from napari_contourtrack.io.stacks.arrange import arrange
from napari_contourtrack.io.stacks.opening import open_volume
from napari_contourtrack.io.stacks.volume import Request, Volume
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import by, some

_BATCH_PIXELS = 2**24

# One of a Slicer file's layers, and the object of each value on it.
Layer = tuple[int, Mapping[int | None, int]]


def read_labels(location: Path, stack: Stack, only: int | None, layer: Layer | None = None) -> Outlines:
    """An object that a frame's labels lack is unknown there, not absent."""
    volume = open_volume(location, Request(labels=True))
    declared = Declared(objects=layer[1]) if layer else declared_in(location)
    labels, files = _arranged(volume, stack, layer), volume.files
    data = one_channel(location, labels.data, files)
    if declared and None in declared.objects:
        data = np.where(data != 0, np.int64(declared.objects[None]), 0)
    elif void := void_in(files[0]):
        data = np.where(data == void, 0, data)
    listed = [declared.frames[file.name] for file in files if file.name in declared.frames] if declared else []
    if not listed:  # our own PNGs lie along the tracked axis already
        data = laid(location, replace(labels, data=data), stack)
    count, *size = stack.data.shape[:3]
    if list(data.shape[1:]) != size:
        raise ContourTrackError(
            f"{location.name} has shape {by(data.shape)}, but the stack has {by((count, *size))}. "
            "Give labels that were drawn on this stack."
        )
    if len(listed) == len(data) and (len(listed) > 1 or only is None):
        frames = listed
        check_frame(max(frames), stack, f"{location.name} has labels for")
    else:
        frames = list(range(count)) if len(data) == count else _frames_of(location, files, len(data), stack, only)
    wanted = {number: frame for number, frame in enumerate(frames) if only in (None, frame)}
    found = {wanted[k]: outlines_in(location, image, bool(declared)) for k, image in _images(data, list(wanted))}
    photos = None if declared else Photos(stack)
    if photos and any(photos.shown(frame).leaves_no_trace for frame, objects in found.items() if objects):
        warnings.warn(
            f"Some photos ask to be shown turned (EXIF), and {location.name} was laid on them as they are stored. "
            "Check that the labels lie on their objects.",
            stacklevel=4,
        )
    values = {value for objects in found.values() for value in objects}
    if declared is None:
        black_and_white = values in ({white} for white in WHITES)
        objects = {value: 1 if black_and_white else value for value in values}
        declared = Declared(palette_legend(files[0], () if black_and_white else values))
    elif layer:  # what no segment claims is not shown by Slicer either
        objects = {value: declared.objects.get(value, value) for value in values & {*layer[1], layer[1].get(None)}}
    else:
        objects = {value: declared.objects.get(value, value) for value in values}
    found = {
        t: {objects[value]: each for value, each in drawn.items() if value in objects} for t, drawn in found.items()
    }
    found = {t: drawn for t, drawn in sorted(found.items()) if drawn}
    outlines = Outlines(found, declared.legend, files + declared.files)
    return with_ctc_lineage(outlines, objects, count) if len(wanted) > 1 else outlines


def _arranged(volume: Volume, stack: Stack, layer: Layer | None) -> Stack:
    """Labels of 4-D data are fixed where the stack was."""
    fix = stack.source.options.get("fix", {}) if stack.source else {}
    free = {volume.axes[axis].name.lower() for axis in volume.runs}
    fixed = {name: index for name, index in fix.items() if name.lower() in free}
    labels, left_over = arrange(volume, {volume.axes[-1].name: layer[0]} if layer else fixed)
    if left_over:
        raise ContourTrackError(
            f"{volume.path.name} has shape {by(volume.shape)}, an axis too many. Save one label volume."
        )
    return labels


def _frames_of(location: Path, files: Sequence[Path], count: int, stack: Stack, only: int | None) -> list[int]:
    """The frames of fewer label images than the stack has frames, which their names have to tell."""
    total, names = stack.data.shape[0], [file.name for file in files]
    if count == 1 and only is not None and (location.is_file() or len(files) > 1):
        return [only]
    if len(names) == count:
        # The number in a lone mask_1.png is as likely the object's as the frame's.
        by_number = count > 1 or bool(COUNTED_FROM_0.fullmatch(files[0].stem))
        found = frames_named(location, names, stack, by_number)
        if found.keys() >= set(names):
            return [found[name] for name in names]
    if count == 1:
        return [placed(only, total, location.name)]
    raise ContourTrackError(
        f"{location.name} has {count} frames ({some(names, 3)}), but the stack has {total}. "
        "Give one for each frame, or name or number each file like its frame."
    )


def _images(data: Any, numbers: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    step = max(_BATCH_PIXELS // (data.shape[1] * data.shape[2]), 1)
    for start in range(0, len(numbers), step):
        batch = numbers[start : start + step]
        yield from zip(batch, np.asarray(data[batch]), strict=True)
