"""The shape of one object on one frame: the type that goes in and comes out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import counted

MAX_VERTICES = 2_000_000
MAX_COORDINATE = 1e6


class BadVertex(ContourTrackError):
    """From a tracker, this says that its outline has run away, and nothing about the user's input."""


class Outline:
    """A region with any parts and holes, or an open curve. It never changes.

    Vertices are (row, column), with pixel centres at whole numbers. A pixel belongs to the region
    if its centre lies within an odd number of rings, so a ring within a ring is a hole, and
    neither winding nor self-crossings matter.

    Attributes:
        rings: One (n, 2) array per ring, whose last vertex joins its first. An open curve has one.
        closed: False for an open curve.
        control_points: One (m, 2) array per ring if a B-spline method made it, otherwise None.
        centre: The (row, column) of a storm's centre if `with_centre` gave one, otherwise None.
    """

    def __init__(
        self, rings: Iterable[ArrayLike], *, closed: bool = True, control_points: Iterable[ArrayLike] | None = None
    ) -> None:
        self.centre: tuple[float, float] | None = None
        self.rings = tuple(_vertices(ring, least=3 if closed else 2) for ring in rings)
        self.closed = closed
        self.control_points = None if control_points is None else tuple(_vertices(p, 2) for p in control_points)
        if not self.rings:
            raise ContourTrackError("The outline is empty. Draw the object, or give None to say that it is absent.")
        if not closed and len(self.rings) > 1:
            raise ContourTrackError("An open curve has one piece. Make each curve an object of its own.")

    @classmethod
    def from_polygon(cls, vertices: ArrayLike) -> Outline:
        """The region within (row, column) vertices."""
        return cls([vertices])

    @classmethod
    def from_curve(cls, vertices: ArrayLike) -> Outline:
        """An open curve through (row, column) vertices."""
        return cls([vertices], closed=False)

    @classmethod
    def from_mask(cls, mask: ArrayLike) -> Outline:
        """The region of the non-zero pixels. `to_mask` gives exactly these pixels back."""
        mask = np.asarray(mask)
        if mask.ndim != 2:
            raise ContourTrackError(
                f"A mask has rows and columns, but this one has shape {mask.shape}. Give one frame."
            )
        mask = mask.astype(bool, copy=False)
        box = Window.of_mask(mask)
        return cls([ring + (box.top, box.left) for ring in ([] if box.empty else raster.trace(mask[box.slices] - 0.5))])

    def with_centre(self, centre: ArrayLike | None) -> Outline:
        """This outline with the storm's centre at (row, column). As a keyframe of the preset "cyclone", it fixes both.

        With None, the centre is left to be found from the outline and the image.
        """
        outline = copy(self)
        outline.centre = None if centre is None else _point(centre)
        return outline

    def to_mask(self, shape: Sequence[int]) -> np.ndarray:
        """The outline's pixels in a frame of `shape`. An open curve is one pixel wide."""
        return mask_on(self, Grid.over(Window.whole(tuple(shape))))

    @cached_property
    def parts(self) -> tuple[tuple[np.ndarray, ...], ...]:
        """The rings grouped by connected part: each part's outer ring, then its holes."""
        from skimage.measure import points_in_poly

        if len(self.rings) == 1:
            return (self.rings,)
        firsts = np.array([ring[0] for ring in self.rings])
        holds = np.array([points_in_poly(firsts, ring) for ring in self.rings])
        np.fill_diagonal(holds, False)
        depth = holds.sum(axis=0)
        return tuple(
            (self.rings[outer], *(self.rings[k] for k in np.flatnonzero(holds[outer] & (depth == depth[outer] + 1))))
            for outer in np.flatnonzero(depth % 2 == 0)
        )

    @property
    def perimeter(self) -> float:
        """The length of all rings, or of the open curve, in pixels."""
        return sum(_length(ring, self.closed) for ring in self.rings)

    @cached_property
    def _bounds(self) -> Window:
        return Window.around(np.concatenate(self.rings))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Outline)
            and (self.closed, self.centre, len(self.rings)) == (other.closed, other.centre, len(other.rings))
            and all(map(np.array_equal, self.rings, other.rings))
        )

    def __hash__(self) -> int:
        return hash((self.closed, *(ring.shape for ring in self.rings)))

    def __repr__(self) -> str:
        kind = counted(len(self.rings), "ring") if self.closed else "open curve"
        return f"<Outline: {kind}, {sum(map(len, self.rings))} vertices>"


def bounds(outline: Outline) -> Window:
    """A window that holds the whole outline."""
    return outline._bounds


def mask_on(outline: Outline | None, grid: Grid) -> np.ndarray:
    """Which samples of `grid` belong to the outline. None do to an object that is absent."""
    if outline is None:
        return np.zeros(grid.shape, bool)
    rings = [grid.from_frame(ring) for ring in outline.rings]
    return raster.fill(rings, grid.shape) if outline.closed else raster.stroke(rings[0], grid.shape)


def holds(outline: Outline | None, row: int, column: int) -> bool:
    """Whether it is a region with this pixel."""
    return bool(outline and outline.closed and mask_on(outline, Grid(row, column, 1, (1, 1)))[0, 0])


def pixels_of(outline: Outline, shape: tuple[int, ...]) -> tuple[Window, np.ndarray]:
    """The outline's window within a frame of `shape`, and its mask there."""
    window = bounds(outline) & Window.whole(shape)
    if window.empty:
        return Window(0, 0, 0, 0), np.zeros((0, 0), np.bool_)
    return window, mask_on(outline, Grid.over(window))


def has_pixels(outline: Outline, shape: tuple[int, ...]) -> bool:
    """Whether it holds any within a frame of `shape`."""
    return bool(pixels_of(outline, shape)[1].any())


def pixel_indices(outline: Outline, shape: tuple[int, ...]) -> np.ndarray:
    """The (row, column) of each of its pixels within a frame of `shape`."""
    window, mask = pixels_of(outline, shape)
    return np.argwhere(mask) + (window.top, window.left)


def outline_of_pixels(window: Window, mask: np.ndarray) -> Outline:
    """The inverse of `pixels_of`. The mask must not be empty."""
    return Outline(ring + (window.top, window.left) for ring in Outline.from_mask(mask).rings)


def union_of(outlines: Collection[Outline], shape: tuple[int, ...]) -> Outline:
    """Of their pixels within a frame of `shape`."""
    window = Window.covering(map(bounds, outlines)) & Window.whole(shape)
    return outline_of_pixels(window, np.any([mask_on(each, Grid.over(window)) for each in outlines], axis=0))


def zero_level(level_set: Field) -> Outline | None:
    """The sub-pixel outline of the positive values, or None if there are none."""
    box = Window.of_mask(level_set.values > 0)
    if box.empty:
        return None
    near = level_set.cropped(box.grown(1))
    return Outline(near.grid.to_frame(ring) for ring in raster.trace(near.values))


@kernel
def _length(path: np.ndarray, closed: bool) -> float:
    length = 0.0
    for k in range(0 if closed else 1, len(path)):
        length += np.sqrt((path[k, 0] - path[k - 1, 0]) ** 2 + (path[k, 1] - path[k - 1, 1]) ** 2)
    return length


def _point(point: ArrayLike) -> tuple[float, float]:
    try:
        ((row, column),) = _vertices([point], 1).tolist()  # type: ignore[arg-type]
    except ContourTrackError:
        raise ContourTrackError(f"A centre cannot be {point!r}. Give its (row, column) in pixels.") from None
    return row, column


def _vertices(points: ArrayLike, least: int) -> np.ndarray:
    try:
        vertices = np.array(points, np.float64, order="C")
    except (TypeError, ValueError):
        raise ContourTrackError("An outline's vertices must be numbers. Give a list of (row, column) pairs.") from None
    if vertices.ndim != 2 or vertices.shape[1] != 2:
        raise ContourTrackError(f"Vertices have shape (n, 2), not {vertices.shape}. Give (row, column) pairs.")
    if len(vertices) < least:
        raise ContourTrackError(f"The outline has {len(vertices)} vertices and needs at least {least}. Draw it again.")
    if len(vertices) > MAX_VERTICES:
        raise ContourTrackError(
            f"The outline has {len(vertices):,} vertices; the limit is {MAX_VERTICES:,}. Simplify it."
        )
    if not (np.abs(vertices) <= MAX_COORDINATE).all():
        raise BadVertex("A vertex is not a number or lies far outside any image. Give positions in pixels.")
    vertices.flags.writeable = False
    return vertices
