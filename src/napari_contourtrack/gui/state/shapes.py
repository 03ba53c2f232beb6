"""Between napari's shapes on one frame and outlines."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import MAX_COORDINATE, Outline, bounds, has_pixels, mask_on

OPEN_KINDS = ("path", "line")
_TOLERANCE = 0.5  # pixels: few enough vertices to drag, and no visible change
_FINE = 800  # times the tolerance, an outline's size
_LEAST_SIDE = 0.9  # pixels: a click leaves less, and the outline of one pixel has 1
_ELLIPSE_VERTICES = 96
_MOST_SAMPLES = 4096  # along a side, when overlapping shapes are merged


class Shape(NamedTuple):
    """As a Shapes layer holds it: an ellipse is the four corners around it."""

    vertices: np.ndarray
    kind: str


def outline_of(shapes: Sequence[Shape]) -> Outline | None:
    """One object's outline, or None if the shapes are only slips of the mouse.

    Its shapes are its parts, and one that lies wholly within another is a hole. A path is an open curve if it is alone.
    """
    shapes = [shape for shape in shapes if _is_sound(shape)]
    if len(shapes) == 1 and shapes[0].kind in OPEN_KINDS:
        return Outline.from_curve(shapes[0].vertices)
    rings = [_ring(shape) for shape in shapes if len(shape.vertices) >= 3]
    if not rings:
        return None
    return Outline(rings) if len(rings) == 1 else _without_overlaps(Outline(rings))


def outline_in(shapes: Sequence[Shape], frame_shape: tuple[int, int]) -> Outline | None:
    """As `outline_of`, but None also if it covers no pixel of the frame."""
    outline = outline_of(shapes)
    return outline if outline and has_pixels(outline, frame_shape) else None


def shapes_of(outline: Outline, fine: bool = False) -> list[Shape]:
    """A simplified shape per ring. A `fine` one shows no corners when it fills the screen."""
    tolerance = min(max(bounds(outline).shape) / _FINE, _TOLERANCE) if fine else _TOLERANCE
    kind = "polygon" if outline.closed else "path"
    return [Shape(_simplified(ring, outline.closed, tolerance), kind) for ring in outline.rings]


def overlap(first: Outline, second: Outline) -> float:
    """The intersection over union of two regions, roughly."""
    a, b = bounds(first), bounds(second)
    if (a & b).empty:
        return 0.0
    grid = Grid.over(a | b, max(*(a | b).shape) / 64)
    one, other = mask_on(first, grid), mask_on(second, grid)
    return float((one & other).sum() / max((one | other).sum(), 1))


def _is_sound(shape: Shape) -> bool:
    vertices = shape.vertices
    within = len(vertices) >= 2 and bool((np.abs(vertices) <= MAX_COORDINATE / 2).all())
    return within and np.ptp(vertices, axis=0).max() >= _LEAST_SIDE


def _ring(shape: Shape) -> np.ndarray:
    corners = shape.vertices
    if shape.kind != "ellipse":
        return corners
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_VERTICES, endpoint=False)
    radii = (corners[[1, 3]] - corners[0]) / 2
    return corners.mean(axis=0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ radii


def _without_overlaps(outline: Outline) -> Outline:
    """Where rings cross, an outline would leave out what they share; the user means their union."""
    window: Window = bounds(outline)
    grid = Grid.over(window, max(max(window.shape) / _MOST_SAMPLES, 1))
    meant = np.zeros(grid.shape, np.bool_)
    for ring in sorted(outline.rings, key=lambda ring: -cv2.contourArea(ring.astype(np.float32))):
        mask = mask_on(Outline([ring]), grid)
        is_hole = meant[mask].all() and np.count_nonzero(mask) < np.count_nonzero(meant)
        meant[mask] = not is_hole
    if not meant.any() or np.array_equal(meant, mask_on(outline, grid)):
        return outline
    return Outline(grid.to_frame(ring) for ring in Outline.from_mask(meant).rings)


def _simplified(ring: np.ndarray, closed: bool, tolerance: float) -> np.ndarray:
    fewer = cv2.approxPolyDP(ring.astype(np.float32), tolerance, closed)[:, 0]
    return fewer if len(fewer) >= 8 else ring
