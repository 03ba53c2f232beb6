"""The one place that sorts DICOM frames by their dimensions.

`parts_of` splits a series by all that is neither slice nor time, and `grid_of` sorts a part by those two.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.dicom.frames import DicomFrame, Numbers
from napari_contourtrack.io.stacks.dicom.timing import in_time, repeats
from napari_contourtrack.io.stacks.joining import difference, differing
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.wording import by

_SAME_PLACE_MM = 0.01
_SAME_NUMBER = 2e-3  # of direction cosines and spacings, which scanners round anew for each file
_PLANES = ("sagittal", "coronal", "axial")
# One picture for each of these makes a run to track through, as in a map of T2*.
_SWEEPS = {"echo": "echo", "echo time": "echo", "b": "b"}

Frames = list[DicomFrame]
Label = TypeVar("Label")


@dataclass(frozen=True, eq=False)
class Grid:
    """
    Attributes:
        frames: By slice, and then along `axis`.
        axis: Time, as the first slice has it; or the echoes or b-values of a lone slice.
        times: Each slice's own seconds, since the heart rate changes between breath-holds.
    """

    frames: list[Frames]
    axis: Axis
    times: tuple[np.ndarray | None, ...]


def parts_of(frames: Frames) -> dict[str, Frames]:
    """The stacks within a series, by what to call them. A series that is one stack has the name ""."""
    parts = {"": frames}
    splits = [_by_plane, *(_by_trait(trait) for trait in frames[0].contrast), _by_repeat]
    for split in splits:
        parts = {
            f"{name} {label if len(pieces) > 1 else ''}".strip(): piece
            for name, part in parts.items()
            for pieces in [split(part)]
            for label, piece in pieces.items()
        }
    return parts


def grid_of(location: Path, frames: Frames) -> Grid:
    runs = [sorted(run, key=lambda frame: frame.number) for run in by_slice(frames)]
    if len({len(run) for run in runs}) > 1:
        raise differing(location, "how many share a slice", [(run[0].pixels.path, len(run)) for run in runs])
    if sweep := _sweep(frames):
        run = sorted(frames, key=lambda frame: _value(frame.contrast[sweep]))
        return Grid([run], Axis(_SWEEPS[sweep]), ())
    orders, times = zip(*(in_time([frame.timing for frame in run]) for run in runs), strict=True)
    ordered = [[run[k] for k in order] for run, order in zip(runs, orders, strict=True)]
    return Grid(ordered, Axis("t", Kind.TIME, positions=times[0]), times)


def by_slice(frames: Frames) -> list[Frames]:
    """The frames of each slice, and the slices in the order of their places."""
    for place_of in (lambda frame: frame.depth, lambda frame: frame.slice_number):
        places = np.array([place_of(frame) for frame in frames], np.float64)
        if np.isfinite(places).all():
            order = np.argsort(places, kind="stable")
            ends = np.flatnonzero(np.diff(places[order]) > _SAME_PLACE_MM) + 1
            return [[frames[k] for k in run] for run in np.split(order, ends)]
    # With no word of their places, frames that have a thickness and no cycle or loop are slices.
    first, last = frames[0], frames[-1]
    loop = first.pixels.path == last.pixels.path and first.timing.clock < last.timing.clock
    timed = loop or any(np.ptp([frame.timing[k] for frame in frames]) > 0 for k in range(3))
    return (
        [[frame] for frame in sorted(frames, key=lambda frame: frame.number)] if first.step and not timed else [frames]
    )


def misfit(location: Path, frames: Frames) -> str | None:
    """What keeps these frames from lying on one grid, if anything does."""
    for what, values in _planes(frames).items():
        if len(set(values)) > 1:
            return difference(location, what, [(f.pixels.path, value) for f, value in zip(frames, values, strict=True)])
    return None


def _planes(frames: Frames) -> dict[str, Sequence[object]]:
    return {
        "size": [by(frame.shape) for frame in frames],
        "orientation": _rounded(frame.orientation for frame in frames),
        "pixel spacing": _rounded(frame.spacing for frame in frames),
    }


def _rounded(values: Iterable[Numbers | None]) -> list[Numbers | None]:
    """Each as the first that it nearly equals, to three decimals."""
    values, firsts = list(values), list[Numbers]()
    shown: dict[Numbers | None, Numbers | None] = {None: None}
    for value in dict.fromkeys(filter(None, values)):
        near = (
            first for first in firsts if all(abs(a - b) <= _SAME_NUMBER for a, b in zip(first, value, strict=False))
        )
        if (first := next(near, None)) is None:
            first = value
            firsts.append(first)
        shown[value] = tuple(round(number, 3) for number in first)
    return [shown[value] for value in values]


def _by_plane(frames: Frames) -> dict[str, Frames]:
    groups = _grouped(frames, zip(*_planes(frames).values(), strict=True)).values()
    names = [_PLANES[np.abs(group[0].normal).argmax()] if group[0].orientation else "plane" for group in groups]
    numbered = [
        f"{name}{names[: k + 1].count(name)}" if names.count(name) > 1 else name for k, name in enumerate(names)
    ]
    return dict(zip(numbered, groups, strict=True))


def _by_trait(trait: str) -> Callable[[Frames], dict[str, Frames]]:
    def split(frames: Frames) -> dict[str, Frames]:
        """Only where one slice shows it both ways: some values drift from slice to slice."""
        groups = _grouped(frames, (frame.contrast[trait] or "other" for frame in frames))
        if len(groups) == 1 or _sweep(frames):
            return {"": frames}
        runs = by_slice(frames) if frames[0].depth is not None or frames[0].slice_number is not None else [frames]
        if all(len({frame.contrast[trait] for frame in run}) == 1 for run in runs):
            return {"": frames}
        return dict(sorted(groups.items(), key=lambda group: (_value(group[0]), group[0])))

    return split


def _by_repeat(frames: Frames) -> dict[str, Frames]:
    """A dimension that no known tag names shows as time points that are there twice."""
    ordered, labels = [], []
    for run in by_slice(frames):
        run = sorted(run, key=lambda frame: frame.number)
        ordered += run
        if (counts := repeats([frame.timing for frame in run])) is None:
            return {"": frames}
        labels += [f"set={count + 1}" for count in counts]
    return _grouped(ordered, labels)


def _sweep(frames: Frames) -> str | None:
    """The trait that runs through the frames of a lone slice, if each has its own value of it."""
    if len(frames) == 1 or len({frame.contrast["component"] for frame in frames}) > 1:
        return None
    traits = (trait for trait in _SWEEPS if len({frame.contrast[trait] for frame in frames}) == len(frames))
    trait = next(traits, None)
    return trait if trait and len(by_slice(frames)) == 1 else None


def _value(label: str) -> float:
    """The number in a label such as "TE=4.6"."""
    try:
        return float(label.partition("=")[2])
    except ValueError:
        return 0.0


def _grouped(frames: Frames, labels: Iterable[Label]) -> dict[Label, Frames]:
    groups = defaultdict(list)
    for frame, label in zip(frames, labels, strict=True):
        groups[label].append(frame)
    return groups
