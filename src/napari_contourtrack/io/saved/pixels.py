"""Find a saved project's stack again, and tell whether it is still the same."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import dask
import numpy as np

from napari_contourtrack.io.saved.growth import start_of
from napari_contourtrack.measures.intensity import Channel, own_channels
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import as_frames
from napari_contourtrack.model.stack import Source, Stack

# Of the spread of the values under an outline. Two versions of a video decoder differ by much less.
_TOLERANCE = 0.02


@dataclass(frozen=True)
class MissingPixels:
    """Stands for the data of a stack that cannot be found. All that needs no pixel still works."""

    shape: tuple[int, ...]
    dtype: np.dtype
    reason: str

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def transpose(self, *order: int) -> MissingPixels:
        return replace(self, shape=tuple(self.shape[axis] for axis in order))

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ContourTrackError(
            f"The project's stack is missing: {self.reason}. "
            "Say where it is with load(project, stack=...), or with --stack on the command line."
        )

    __getitem__ = __array__ = refuse


def require_pixels(project: Project) -> None:
    if isinstance(project.stack.data, MissingPixels):
        project.stack.data.refuse()


def measurable_channels(project: Project) -> dict[str, Channel]:
    """The stack's own. Shapes can be measured without them."""
    if isinstance(project.stack.data, MissingPixels):
        warnings.warn(f"The stack's intensities are left out, since {project.stack.data.reason}.", stacklevel=3)
        return {}
    return own_channels(project)


def with_data(project: Project, data: Any, source: Source | None) -> Project:
    """The saved geometry stays, since the user may have corrected the file's own."""
    return replace(project, stack=replace(project.stack, data=data, source=source))


def with_source(project: Project, places: list[Path]) -> Project:
    """The project with the pixels of the first place that holds its stack, or else with the reason why none does."""
    source, missing = project.stack.source, project.stack.data
    if source is None:
        return project
    reasons = []
    for place in places:
        if not (place.exists() or any(sign in str(source.path) for sign in "*?[")):
            continue
        try:
            with warnings.catch_warnings(action="ignore"):  # the user heard them when the stack was first opened
                found = opened_as_tracked(project, place)
            found = start_of(ordered_like(found, project.stack), project.stack)
            candidate = with_data(project, found.data, found.source)
            if not (change := difference(candidate, missing.shape)):
                return candidate
            reasons.append(f"{place} has changed, and {change}")
        except ContourTrackError as error:
            reasons.append(str(error).split(". ")[0].removesuffix("."))
    reason = reasons[0] if reasons else f"there is nothing at {source.path}"
    return with_data(project, replace(missing, reason=reason), source)


def opened_as_tracked(project: Project, place: Path) -> Stack:
    """Earlier releases read other values from some files, and their projects go on with those."""
    from napari_contourtrack.io.stacks.opening import open_stack, open_uncalibrated
    from napari_contourtrack.io.stacks.series import open_series, open_uncalibrated_series

    def differs(stack: Stack) -> str | None:
        start = start_of(ordered_like(stack, project.stack), project.stack)
        return difference(with_data(project, start.data, None), project.stack.data.shape)

    options = project.stack.source.options if project.stack.source else {}
    is_series = project.stack.geometry.timeline is not None
    found = as_frames(open_series(place, **options)) if is_series else open_stack(place, **options)
    if differs(found):
        with warnings.catch_warnings(action="ignore"), suppress(ContourTrackError):
            old = (
                as_frames(open_uncalibrated_series(place, options)) if is_series else open_uncalibrated(place, options)
            )
            if not differs(old):
                return old
    return found


def ordered_like(stack: Stack, model: Stack) -> Stack:
    """`stack` with its axes moved as those of `model` have been."""
    _, second, third = order = model.geometry.order
    stack = stack.unmoved()
    if order == (0, 1, 2):
        return stack
    # Any order is two moves to the front.
    stack = stack.along(second) if second > third else stack
    return stack.along(stack.geometry.order.index(order[0]))


def difference(project: Project, shape: tuple[int, ...]) -> str | None:
    """How the project's pixels differ from those of `shape` that its records were made from, if they do.

    The records hold the mean intensity under each outline, so saving reads no pixel, and this reads few.
    """
    data = project.stack.data
    if tuple(data.shape) != tuple(shape):
        return f"its shape is {tuple(data.shape)} in place of {tuple(shape)}"
    known, keyframes = sorted(project.records), sorted(project.keyframes)
    probes = {
        frame: (outline, mean)
        for frames in (keyframes, keyframes[::-1], known, known[::-1])
        for frame, outline, mean in islice(_measured(project, frames), 1)
    }
    for frame, (outline, mean) in probes.items():
        window, mask = pixels_of(outline, project.shape[1:])
        (crop,) = dask.compute(data[(frame, *window.slices)])
        values = np.ma.filled(crop.astype(np.float64), np.nan)[mask]
        values = values[np.isfinite(values)]
        if not len(values) or abs(values.mean() - mean) > _TOLERANCE * values.std() + 1e-6 * abs(mean):
            return f"frame {frame} holds other values"
    return None


def _measured(project: Project, frames: list[int]) -> Iterator[tuple[int, Outline, float]]:
    for frame in frames:
        for record in project.records[frame].values():
            if record.outline and math.isfinite(record.measures.mean_intensity):
                yield frame, record.outline, record.measures.mean_intensity
