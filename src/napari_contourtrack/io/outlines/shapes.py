"""From a file's list of shapes to one outline per frame and object."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np

from napari_contourtrack.io.reading import by
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, bounds, pixels_of
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.window import Window

MAX_FILE_BYTES = 2**29
MAX_OBJECT = 2**32 - 1

Outlines = dict[int, dict[int, Outline | None]]


@dataclass(frozen=True, eq=False)
class Shape:
    """
    Attributes:
        title: How a message names it, such as "shape 3".
        rings: (row, column) vertices. None says that the object is absent.
        frame: None where the file does not say, as for `obj`.
    """

    title: str
    rings: Sequence[np.ndarray] | None
    closed: bool = True
    frame: int | None = None
    obj: int | None = None


def assemble(path: Path, shapes: Iterable[Shape], stack: Stack, only: int | None) -> Outlines:
    """Shapes without an object are numbered in their order on each frame, after those that have one."""
    shapes, (count, *size) = list(shapes), stack.data.shape[:3]
    highest = max((shape.obj or 0 for shape in shapes), default=0)
    unnamed: Counter[int] = Counter()
    pieces: dict[tuple[int, int], list[Outline | None]] = defaultdict(list)
    for shape in shapes:
        where = f"In {path.name}, {shape.title}"
        frame = placed(only, count, where) if shape.frame is None else shape.frame
        check_frame(frame, stack, f"{where} is on")
        if shape.obj is not None and not 1 <= shape.obj <= MAX_OBJECT:
            raise ContourTrackError(f"{where} has the object {shape.obj}. Number objects from 1 to {MAX_OBJECT:,}.")
        if only in (None, frame):
            unnamed[frame] += shape.obj is None
            pieces[frame, shape.obj or highest + unnamed[frame]].append(_outline(shape, size, where))
    if len(+unnamed) > 1 and max(unnamed.values()) > 1:
        warnings.warn(
            f"{path.name} does not say which shape is which object. They were numbered in their order on each frame.",
            stacklevel=3,
        )
    outlines: Outlines = defaultdict(dict)
    for (frame, obj), found in pieces.items():
        outlines[frame][obj] = _merged(found, size, f"In {path.name}, object {obj} on frame {frame}")
    return dict(sorted(outlines.items()))


def placed(frame: int | None, count: int, what: str) -> int:
    """The frame for something that names none."""
    if frame is None and count > 1:
        raise ContourTrackError(f"{what} does not say which frame it is on. Give that with the option frame.")
    return int(frame or 0)


def check_frame(frame: object, stack: Stack, what: str) -> None:
    count = stack.data.shape[0]
    if not isinstance(frame, Integral) or not 0 <= int(frame) < count:
        raise ContourTrackError(
            f"{what} frame {frame}, but the stack has frames 0 to {count - 1}. Frames count from 0."
        )


def check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ContourTrackError(
            f"{path.name} holds {size:,} bytes of outlines; the limit is {MAX_FILE_BYTES:,}. Keep only the keyframes."
        )


def ellipse(centre: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The vertices of the ellipse with two half-axes."""
    angles = np.linspace(0, 2 * np.pi, 128, endpoint=False)[:, None]
    return centre + np.cos(angles) * first + np.sin(angles) * second


def _outline(shape: Shape, size: Sequence[int], where: str) -> Outline | None:
    if shape.rings is None:
        return None
    rings = [
        ring[:-1] if shape.closed and len(ring) > 3 and (ring[0] == ring[-1]).all() else ring for ring in shape.rings
    ]
    try:
        outline = Outline(rings, closed=shape.closed)
    except ContourTrackError as error:
        raise ContourTrackError(f"{where}: {error}") from None
    if (bounds(outline) & Window.whole(tuple(size))).empty:
        raise ContourTrackError(
            f"{where} lies outside the frame of {by(size)} pixels. Check that it is in pixels of this stack."
        )
    return outline


def _merged(found: Sequence[Outline | None], size: Sequence[int], what: str) -> Outline | None:
    """Shapes apart are parts and a shape within another is a hole. Shapes that partly overlap are united."""
    pieces = [piece for piece in dict.fromkeys(found) if piece is not None]
    if pieces and None in found:
        raise ContourTrackError(f"{what} is both drawn and marked absent. Remove one of the two.")
    if len(pieces) < 2:
        return pieces[0] if pieces else None
    if not all(piece.closed for piece in pieces):
        raise ContourTrackError(f"{what} is an open curve and more. Make each curve an object of its own.")
    covered = sorted((pixels_of(piece, tuple(size)) for piece in pieces), key=lambda pair: -pair[1].sum())
    window = Window(0, 0, 0, 0)
    for part, _ in covered:
        window |= part
    mask, overlapping = np.zeros(window.shape, bool), False
    for part, pixels in covered:
        under = mask[part.within(window)][pixels]
        overlapping |= bool(under.any() and not under.all())
        mask[part.within(window)][pixels] = not under.all()
    if not overlapping:
        return Outline([ring for piece in pieces for ring in piece.rings])
    return Outline([ring + (window.top, window.left) for ring in Outline.from_mask(mask).rings])
