"""What a format's module says of a file: an array of any number of axes that can be read in parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.axes.coordinates import Coordinate
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.geometry import Kind, NiftiForms
from napari_contourtrack.model.wording import by, some

MAX_FRAME_PIXELS = 2**30
MAX_AXIS = 1_000_000
MAX_CHANNELS = 1024
_MOST_LISTED = 200  # a weather model writes nearly as many variables, and any may be the one

# A slice for every axis, each with a start and a stop and no step.
Key = tuple[slice, ...]
# It pickles, and leaves no file open.
Read = Callable[[Key], np.ndarray]
Titles = Mapping[str, str]

ROWS, COLUMNS, CHANNELS = Axis("y", Kind.SPACE), Axis("x", Kind.SPACE), Axis("c", Kind.CHANNEL)


@dataclass(frozen=True)
class Request:
    """The options that a format may need.

    Attributes:
        labels: The values are object ids, so a palette's indices count and not its colours.
        ask: Offer every variable, also where one would be taken unasked.
        uncalibrated: Give the values as an earlier release did, for the projects that were tracked on those.
    """

    variable: str | None = None
    series: str | int | None = None
    labels: bool = False
    ask: bool = False
    uncalibrated: bool = False


class ChoiceNeeded(ContourTrackError):
    """There are several stacks here. Any of `choices`, given as `option` of `open_stack`, opens one.

    Attributes:
        titles: What to call each choice in a list.
    """

    def __init__(
        self, found: str, option: str = "", choices: Titles | None = None, lesser: Titles | None = None
    ) -> None:
        """`lesser` are further choices with fewer axes."""
        self.titles = {**(choices or {}), **(lesser or {})}
        self.choices = list(self.titles)
        if not choices:  # as when it is unpickled
            super().__init__(found)
            return
        further = f" With fewer axes, it has {some(lesser.values(), _MOST_LISTED)}." if lesser else ""
        listed = some(choices.values(), _MOST_LISTED)
        super().__init__(f"{found}: {listed}. Choose one with ", Option(option), f".{further}")


@dataclass(frozen=True, eq=False)
class Volume:
    """Rows and columns are the last two axes that are neither time nor channels, or the two of a map.

    Attributes:
        chunks: The blocks in which it is stored, where those are not whole frames.
        sequential: Reaching a frame means unpacking all before it, so frames are best read many at a time.
        affine: As in `Geometry`, for the axis named "z", rows and columns.
        places: Of a map, its coordinates to the east and to the north.
        moment: When a file without an axis of time was taken, as an axis of one time.
        slice_times: Where each slice has its own times, those in place of the time axis's positions.
        files: Those that it is read from, where that is more than `path`.
        instances: Of DICOM, the `Instance` of each plane, in an array over the axes before rows and columns.
        window: The values that the file wants shown as black and as white.
        inverted: The file wants its lowest value shown as white.
        value_unit: As in `Stack`.
        channel_names: Those that the file gives, in order. Any may be empty.
    """

    path: Path
    axes: tuple[Axis, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Read
    chunks: tuple[int, ...] | None = None
    sequential: bool = False
    affine: np.ndarray | None = None
    nifti_code: int = 1
    nifti_forms: NiftiForms | None = None
    places: tuple[Coordinate, ...] = ()
    moment: Axis | None = None
    slice_times: tuple[np.ndarray | None, ...] = ()
    files: tuple[Path, ...] = ()
    instances: np.ndarray | None = None
    window: tuple[float, float] | None = None
    inverted: bool = False
    value_unit: str | None = None
    channel_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        name = self.path.name
        check_shape(self.path, self.shape)
        if len(self.plane) < 2:
            raise ContourTrackError(f"{name} holds no frames, only {by(self.shape) or 1} values. Choose another file.")
        if self.dtype.kind not in "biuf":
            raise ContourTrackError(f"{name} holds values of type {self.dtype}. Save it with real numbers.")
        check_frame_size(self.path, [self.shape[axis] for axis in self.plane])

    @property
    def plane(self) -> list[int]:
        """Which axes are rows and columns."""
        spatial = [k for k, axis in enumerate(self.axes) if axis.kind not in (Kind.TIME, Kind.CHANNEL)]
        mapped = [k for k in spatial if any(self.axes[k].name in place.dims for place in self.places)]
        return mapped if len(mapped) == 2 and min(self.shape[k] for k in mapped) > 1 else spatial[-2:]

    @property
    def channels(self) -> int | None:
        """Which axis holds the channels."""
        found = [k for k, axis in enumerate(self.axes) if axis.kind is Kind.CHANNEL and self.shape[k] > 1]
        return found[-1] if found else None

    @property
    def runs(self) -> list[int]:
        """The axes that frames could run along."""
        taken = (*self.plane, self.channels)
        return [k for k, size in enumerate(self.shape) if size > 1 and k not in taken]


def check_shape(path: Path, shape: Sequence[int]) -> None:
    """Call this before making anything as long as an axis, since a damaged header can claim any size."""
    if min(shape, default=1) < 1:
        raise ContourTrackError(f"{path.name} holds no pixels: its shape is {by(shape)}. Copy or export it again.")
    if max(shape, default=1) > MAX_AXIS:
        raise ContourTrackError(f"{path.name} has shape {by(shape)}; the limit is {MAX_AXIS:,} per axis. Split it.")


def check_frame_size(path: Path, size: Sequence[int]) -> None:
    if math.prod(size) > MAX_FRAME_PIXELS:
        raise ContourTrackError(
            f"{path.name} has frames of {by(size)} pixels; the limit is {MAX_FRAME_PIXELS:,} pixels. Crop them."
        )


def unnamed_axes(shape: Sequence[int]) -> tuple[Axis, ...]:
    """Axes for a bare array. A last axis too short to be columns holds channels."""
    coloured = len(shape) > 2 and shape[-1] <= (4 if len(shape) == 3 else 16) and shape[-1] < min(shape[-3:-1])
    last = (ROWS, COLUMNS, CHANNELS) if coloured else (ROWS, COLUMNS)
    return (*(Axis(f"axis{k}") for k in range(len(shape) - len(last))), *last)[-len(shape) :] if shape else ()


def sizes(key: Key) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in key)


@dataclass(frozen=True, eq=False)
class Planes:
    """The `Read` of a format that is stored plane by plane.

    Attributes:
        read_plane: Takes a plane's number, counted through the `leading` axes, and a key for the other axes.
    """

    read_plane: Callable[[int, Key], np.ndarray]
    leading: tuple[int, ...]

    def __call__(self, key: Key) -> np.ndarray:
        outer, inner = key[: len(self.leading)], key[len(self.leading) :]
        indices = product(*(range(part.start, part.stop) for part in outer))
        planes = [self.read_plane(int(np.ravel_multi_index(index, self.leading or ())), inner) for index in indices]
        return (planes[0] if len(planes) == 1 else np.stack(planes)).reshape(sizes(key))


def series_number(path: Path, wanted: str | int | None, names: Sequence[str], kind: str) -> int:
    """Which of a file's images is meant: by its number from 0, or its name. `kind` is what they are called."""
    titles = {str(k): f'{k} ("{name}")' if name else str(k) for k, name in enumerate(names)}
    if wanted is None:
        if len(names) > 1:
            raise ChoiceNeeded(f"{path.name} holds several {kind}", "series", titles)
        return 0
    if str(wanted) in titles:
        return int(wanted)
    if wanted and wanted in names:
        return names.index(wanted)
    raise ContourTrackError(f"{path.name} has no series {wanted!r}. Choose from {some(titles.values())}.")
