"""Recognise an outline that was painted on a plane across the frames."""

import warnings
from collections import Counter

import numpy as np

from napari_contourtrack.model.errors import Message, Option
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.project import Keyframes, Project

_FEWEST_SLIVERS = 4  # keyframes, and pixels in the line of each, that tell of a plane drawn across the frames


def side_view_axis(keyframes: Keyframes, shape: tuple[int, int]) -> int | None:
    """1 or 2 if an object was painted on one plane across that axis, which leaves a sliver on each frame."""
    if len(keyframes) < _FEWEST_SLIVERS:
        return None
    lines: Counter[tuple[int, int, int]] = Counter()
    for drawn in keyframes.values():
        for obj, outline in drawn.items():
            if outline is None or not outline.closed:
                continue
            window, mask = pixels_of(outline, shape)
            if not (mask[1:, 1:] & mask[1:, :-1] & mask[:-1, 1:] & mask[:-1, :-1]).any():
                for axis, first, lengths in (1, window.top, mask.sum(axis=1)), (2, window.left, mask.sum(axis=0)):
                    lines.update((axis, obj, first + k) for k in np.flatnonzero(lengths >= _FEWEST_SLIVERS).tolist())
    return next((axis for (axis, _, _), count in lines.most_common(1) if count >= _FEWEST_SLIVERS), None)


def warn_of_side_view(project: Project) -> None:
    if across := side_view_axis(project.keyframes, project.shape[1:]):
        axis = [other for other in range(3) if other != project.axis][across - 1]
        message = Message(
            "An object is a line one pixel thick on frame after frame, as if it was painted in a side view. "
            "To use that plane as its outline, read and track it with ",
            Option("axis", axis),
            ".",
        )
        warnings.warn(message, stacklevel=3)
