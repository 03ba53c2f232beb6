"""One volume from files that each hold a frame, or a stretch of time."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.axes.coordinates import Coordinate
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.volume import Key, Read, Volume, sizes
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.wording import by, some

_DATE = re.compile(r"(?<!\d)(19[5-9]\d|20\d\d)-?(\d\d)-?(\d\d)[T_-]?(\d\d)(?:[:-]?(\d\d))?(?:[:-]?(\d\d))?(?!\d)")


def join(location: Path, described: Iterable[Volume], keep_order: bool) -> Volume:
    """The files in the order given, or in that of their times if they have some and `keep_order` allows."""
    parts: list[Volume] = []
    for volume in described:
        if parts and _same(volume.places, parts[0].places):  # one copy of a grid is enough
            volume = replace(volume, places=parts[0].places)
        parts.append(_frames_first(location, volume))
    parts = _on_one_clock(location, parts)
    if not keep_order and _times(parts) is not None:
        parts.sort(key=lambda part: np.asarray(part.axes[0].positions)[0])
    model = _model(location, parts)
    times = _times(parts)
    starts = [0, *accumulate(part.shape[0] for part in parts)]
    if times is None and starts[-1] == len(parts):
        times = _times_in_names([part.path for part in parts])
    first = model.axes[0]
    first = Axis(first.name, first.kind if times is None else Kind.TIME, positions=times)
    axes, places = (first, *model.axes[1:]), model.places
    if any(part.places is not places for part in parts):
        places = _moving(parts, first.name)
        axes = (first, *(Axis(axis.name, axis.kind, *axis.spacing) for axis in axes[1:]))
    dtype = np.result_type(*{part.dtype for part in parts})
    read = _Joined([(part.path, part.read, len(part.shape)) for part in parts], starts, dtype)
    shape, files = (starts[-1], *model.shape[1:]), tuple(file for part in parts for file in part.files)
    joined = Volume(location, axes, shape, dtype, read, model.chunks, places=places, files=files)
    return replace(joined, inverted=model.inverted, value_unit=model.value_unit)


def differing(location: Path, what: str, values: Sequence[tuple[Path, object]]) -> ContourTrackError:
    """The error for files that do not fit together."""
    remedy = "Move the odd ones away, or choose the frames with a pattern."
    return ContourTrackError(f"{difference(location, what, values)} {remedy}")


def difference(location: Path, what: str, values: Sequence[tuple[Path, object]]) -> str:
    """A sentence that names the files with a rare value."""
    usual = Counter(value for _, value in values).most_common(1)[0][0]
    example = next(path for path, value in values if value == usual)
    odd = some(dict.fromkeys(f"{path.name} has {value}" for path, value in values if value != usual))
    return f"The frames in {location.name} differ in {what}: {example.name} has {usual}, but {odd}."


@dataclass(frozen=True, eq=False)
class _Joined:
    parts: list[tuple[Path, Read, int]]
    starts: list[int]
    dtype: np.dtype

    def __call__(self, key: Key) -> np.ndarray:
        pixels, frame = np.empty(sizes(key), self.dtype), key[0].start
        while frame < key[0].stop:
            number = bisect_right(self.starts, frame) - 1
            (path, read, ndim), start = self.parts[number], self.starts[number]
            stop = min(self.starts[number + 1], key[0].stop)
            with reading(path, "a frame"):
                part = read((slice(frame - start, stop - start), *key[1:ndim]))
                pixels[frame - key[0].start : stop - key[0].start] = part if ndim == len(key) else part[..., None]
            frame = stop
        return pixels


@dataclass(frozen=True, eq=False)
class _OneFrame:
    read: Read

    def __call__(self, key: Key) -> np.ndarray:
        return self.read(key[1:])[None]


def _frames_first(location: Path, volume: Volume) -> Volume:
    """The volume with a first axis to join along."""
    first = volume.axes[0]
    if _is_dated(first):
        return volume
    if late := [k for k, axis in enumerate(volume.axes) if _is_dated(axis)]:
        return _moved_first(volume, late[0])
    if volume.runs and volume.moment is None:
        raise _whole_stacks(location, volume)
    if volume.shape[0] == 1 and 0 not in volume.plane and not (volume.moment and first.kind is not Kind.TIME):
        return volume
    frames = volume.moment or Axis("frame")
    chunks = volume.chunks and (1, *volume.chunks)
    return replace(
        volume, axes=(frames, *volume.axes), shape=(1, *volume.shape), read=_OneFrame(volume.read), chunks=chunks
    )


def _is_dated(axis: Axis) -> bool:
    """Whether its times can be set against those of another file."""
    dates = axis.kind is Kind.TIME and axis.positions is not None and axis.positions.dtype.kind == "M"
    return dates or axis.epoch is not None


def _moved_first(volume: Volume, axis: int) -> Volume:
    def moved(items: Sequence[Any]) -> tuple[Any, ...]:
        return (items[axis], *items[:axis], *items[axis + 1 :])

    read, chunks = partial(_read_moved, volume.read, axis), volume.chunks and moved(volume.chunks)
    return replace(volume, axes=moved(volume.axes), shape=moved(volume.shape), read=read, chunks=chunks)


def _read_moved(read: Read, axis: int, key: Key) -> np.ndarray:
    return np.moveaxis(read((*key[1 : axis + 1], key[0], *key[axis + 1 :])), axis, 0)


def _on_one_clock(location: Path, parts: list[Volume]) -> list[Volume]:
    """Files of another calendar may each count their seconds from a day of their own."""
    firsts = [part.axes[0] for part in parts]
    epochs = [axis.epoch for axis in firsts if axis.epoch is not None]
    if len(epochs) < len(parts):
        return parts
    start = min(epochs)
    parts = [
        replace(part, axes=(replace(axis, positions=np.asarray(axis.positions) + (epoch - start)), *part.axes[1:]))
        for part, axis, epoch in zip(parts, firsts, epochs, strict=True)
    ]
    if _times(parts) is None and (long := [part for part in parts if part.shape[0] > 1]):
        raise _whole_stacks(location, long[0])  # separate runs of a model
    return parts


def _whole_stacks(location: Path, volume: Volume) -> ContourTrackError:
    return ContourTrackError(
        f"{location.name} holds several files, and {volume.path.name} is a whole stack of {by(volume.shape)}, "
        "not a frame. Open one file, or run them all as a batch."
    )


def _model(location: Path, parts: Sequence[Volume]) -> Volume:
    """A part whose frames have the shape of all. Grey pictures may stand among coloured ones."""
    model = max(parts, key=lambda part: len(part.shape))
    allowed = (model.shape[1:], model.shape[1:-1] if model.channels == len(model.shape) - 1 else None)
    if any(part.shape[1:] not in allowed for part in parts):
        raise differing(location, "size", [(part.path, by(part.shape[1:])) for part in parts])
    return model


def _times(parts: Sequence[Volume]) -> np.ndarray | None:
    each = [part.axes[0].positions if part.axes[0].kind is Kind.TIME else None for part in parts]
    known = [times for times in each if times is not None]
    if len(known) < len(parts) or len({times.dtype.kind for times in known}) > 1:
        return None
    times = np.concatenate(known)
    return times if len(np.unique(times)) == len(times) else None


def _times_in_names(paths: Sequence[Path]) -> np.ndarray | None:
    """Only if every name holds a real date and an hour, and they rise."""
    found = [match for path in paths if (match := _DATE.search(path.stem))]
    try:
        dates = [datetime.strptime("".join(match.groups("00")), "%Y%m%d%H%M%S") for match in found]
    except ValueError:
        return None
    times = np.array(dates, "datetime64[s]")
    return times if len(times) == len(paths) and (times[1:] > times[:-1]).all() else None


def _same(these: Sequence[Coordinate], those: Sequence[Coordinate]) -> bool:
    pairs = zip(these, those, strict=False)
    return len(these) == len(those) and all(
        a.crs == b.crs and np.array_equal(a.values, b.values, equal_nan=True) for a, b in pairs
    )


def _moving(parts: Sequence[Volume], frames: str) -> tuple[Coordinate, ...]:
    """The longitude and latitude of a grid that moves from file to file, as one that follows a storm does."""
    if len({tuple(place.crs for place in part.places) for part in parts}) > 1:
        return ()

    def per_frame(part: Volume, place: Coordinate) -> np.ndarray:
        own = place.values if frames in place.dims else place.values[None]
        return np.broadcast_to(own, (part.shape[0], *own.shape[1:]))

    return tuple(
        replace(
            place,
            dims=place.dims if frames in place.dims else (frames, *place.dims),
            values=np.concatenate([per_frame(part, part.places[k]) for part in parts]),
        )
        for k, place in enumerate(parts[0].places)
    )
