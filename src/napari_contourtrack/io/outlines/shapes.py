"""From a file's list of shapes to one outline per frame and object."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.outlines.objects import Identity, objects_of
from napari_contourtrack.model.coerce import MAX_OBJECT
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline, bounds, outline_of_pixels, pixels_of
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import by

MAX_FILE_BYTES = 2**29


@dataclass(frozen=True, eq=False)
class Shape:
    """
    Attributes:
        title: How a message names it, such as "shape 3".
        rings: (row, column) vertices. None says that the object is absent.
        frame: None where the file does not say.
        holes: Whether it is a hole where it lies within another shape of its object.
        exclusive: Whatever it shares with another shape of its object is outside, as in an exclusive or.
    """

    title: str
    rings: Sequence[np.ndarray] | None
    closed: bool = True
    frame: int | None = None
    identity: Identity = field(default_factory=Identity)
    holes: bool = True
    exclusive: bool = False


def assemble(
    path: Path, shapes: Iterable[Shape], stack: Stack, only: int | None, files: Sequence[Path] = ()
) -> Outlines:
    """`files` are those that were read, if that is not `path` itself."""
    shapes, (count, *size), frames = list(shapes), stack.data.shape[:3], []
    for shape in shapes:
        where, obj = f"In {path.name}, {shape.title}", shape.identity.obj
        frames.append(placed(only, count, where) if shape.frame is None else shape.frame)
        check_frame(frames[-1], stack, f"{where} is on")
        if obj is not None and not 1 <= obj <= MAX_OBJECT:
            raise ContourTrackError(f"{where} has the object {obj}. Number objects from 1 to {MAX_OBJECT:,}.")
    objects, legend = objects_of(path, frames, [shape.identity for shape in shapes])
    pieces: dict[tuple[int, int], list[Outline | None]] = defaultdict(list)
    for shape, frame, obj in zip(shapes, frames, objects, strict=True):
        if only in (None, frame):
            pieces[frame, obj].append(_within(shape, size, f"In {path.name}, {shape.title}"))
    outlines: dict[int, dict[int, Outline | None]] = defaultdict(dict)
    holes = all(shape.holes for shape in shapes)
    exclusive = {obj for shape, obj in zip(shapes, objects, strict=True) if shape.exclusive}
    for (frame, obj), found in pieces.items():
        where = f"In {path.name}, object {obj} on frame {frame}"
        outlines[frame][obj] = _merged(found, size, where, holes, obj in exclusive)
    return Outlines(dict(sorted(outlines.items())), legend, files or [path])


def placed(frame: int | None, count: int, what: str) -> int:
    """The frame for something that names none."""
    if frame is None and count > 1:
        raise ContourTrackError(f"{what} does not say which frame it is on. Give that with ", Option("frame"), ".")
    return int(frame or 0)


def check_frame(frame: object, stack: Stack, what: str) -> None:
    count = stack.data.shape[0]
    if not isinstance(frame, Integral) or not 0 <= int(frame) < count:
        raise ContourTrackError(
            what, f" frame {frame}, but the stack has frames 0 to {count - 1}. Frames count from 0."
        )


def without_points(path: Path, are_points: Sequence[bool]) -> list[int]:
    """Which shapes to read. Where all are points they stay, for the reader to refuse."""
    if any(are_points) and not all(are_points):
        warnings.warn(f"Left out of {path.name}, as points: {sum(are_points)} of its shapes.", stacklevel=6)
    return [k for k, is_point in enumerate(are_points) if not is_point] or list(range(len(are_points)))


def check_size(path: Path, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ContourTrackError(
            f"{path.name} holds {size:,} bytes of outlines; the limit is {MAX_FILE_BYTES:,}. Keep only the keyframes."
        )


def check_drawn_size(what: str, size: Sequence[Any], stack: Stack) -> None:
    """`size` is the rows and columns of the image that the file was drawn on, or None for each."""
    if None not in size and tuple(int(float(side)) for side in size) != (own := tuple(stack.data.shape[1:3])):
        raise ContourTrackError(
            f"{what} was drawn on an image of {by(size)} pixels, but the frames have {by(own)}. "
            "Give outlines that were drawn on this stack."
        )


def rings_of(window: Window, mask: np.ndarray) -> list[np.ndarray]:
    """Of a mask that covers `window` of the frame. An empty one has none."""
    return list(outline_of_pixels(window, mask).rings) if mask.any() else []


def united(rings: Sequence[np.ndarray], size: Sequence[int], where: str) -> Sequence[np.ndarray]:
    """The rings of all that lies within any of these."""
    whole = _merged([outline_of(Shape("", [ring]), where) for ring in rings], size, where, holes=False)
    return whole.rings if whole else ()


def ellipse(centre: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The vertices of the ellipse with two half-axes."""
    angles = np.linspace(0, 2 * np.pi, 128, endpoint=False)[:, None]
    return centre + np.cos(angles) * first + np.sin(angles) * second


def outline_of(shape: Shape, where: str) -> Outline:
    rings = [
        ring[:-1] if shape.closed and len(ring) > 3 and (ring[0] == ring[-1]).all() else ring
        for ring in shape.rings or ()
    ]
    try:
        return Outline(rings, closed=shape.closed)
    except ContourTrackError as error:
        raise ContourTrackError(f"{where}: {error}") from None


def _within(shape: Shape, size: Sequence[int], where: str) -> Outline | None:
    if shape.rings is None:
        return None
    if (bounds(outline := outline_of(shape, where)) & Window.whole(tuple(size))).empty:
        raise ContourTrackError(
            f"{where} lies outside the frame of {by(size)} pixels. Check that it is in pixels of this stack."
        )
    return outline


def _merged(
    found: Sequence[Outline | None], size: Sequence[int], what: str, holes: bool, exclusive: bool = False
) -> Outline | None:
    """Shapes apart are parts, and one within another may be a hole. Others are united, unless `exclusive`."""
    pieces = [piece for piece in dict.fromkeys(found) if piece is not None]
    if pieces and None in found:
        raise ContourTrackError(f"{what} is both drawn and marked absent. Remove one of the two.")
    if len(pieces) < 2:
        return pieces[0] if pieces else None
    if not all(piece.closed for piece in pieces):
        raise ContourTrackError(f"{what} is an open curve and more. Make each curve an object of its own.")
    covered = sorted((pixels_of(piece, tuple(size)) for piece in pieces), key=lambda pair: -pair[1].sum())
    window = Window.covering(part for part, _ in covered)
    mask, overlapping = np.zeros(window.shape, bool), False
    for part, pixels in covered:
        under = mask[part.within(window)][pixels]
        overlapping |= bool(under.any() and not (holes and under.all()))
        mask[part.within(window)][pixels] = ~under if exclusive else not (holes and under.all())
    if not overlapping:
        return Outline([ring for piece in pieces for ring in piece.rings])
    return outline_of_pixels(window, mask)
