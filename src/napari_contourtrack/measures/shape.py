"""The shape of a region on one frame, and of a solid. The definitions are scikit-image's and SimpleITK's."""

import math

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from napari_contourtrack.measures.ruler import Ruler
from napari_contourtrack.measures.surface import Surface
from napari_contourtrack.measures.voxels import Space, Voxels
from napari_contourtrack.model.outline import Outline

_AT_ONCE = 512  # points whose distances to all others are held in memory
_STEPS = np.array([(0, 0), (1, 0), (0, 1)])


def plane_axes(pixels: np.ndarray, to_lengths: np.ndarray) -> tuple[float, float, float]:
    """The major and minor axis of the ellipse with the same moments, and the major's angle from the rows' axis.

    The angle is in degrees, from -90 to 90, and positive towards higher columns.
    """
    spread = np.cov(pixels @ to_lengths.T, rowvar=False, bias=True)
    minor, major = 4 * np.sqrt(np.maximum(np.linalg.eigvalsh(spread), 0))
    return float(major), float(minor), math.degrees(math.atan2(2 * spread[0, 1], spread[0, 0] - spread[1, 1]) / 2)


def pixel_steps(ruler: Ruler | None, frame: int, at: np.ndarray) -> np.ndarray:
    """The matrix from a step in (row, column) near `at` to lengths: along the rows' axis, and at right angles to it."""
    if ruler is None:
        return np.eye(2)
    places = ruler.places(frame, at + _STEPS)
    down, across, between = ruler.distances(places[[0, 0, 1]], places[[1, 2, 2]])
    shear = (down**2 + across**2 - between**2) / (2 * down)
    return np.array([[down, shear], [0, math.sqrt(max(across**2 - shear**2, 0))]])


def solid_measures(voxels: Voxels, space: Space) -> dict[str, float]:
    unit, indices, border = space.unit, voxels.indices, voxels.border
    places, sizes, area = space.places(indices), space.sizes(indices), Surface.of(voxels, space).area
    spread = np.cov(places, rowvar=False, bias=True, aweights=sizes)
    least, minor, major = np.sqrt(20 * np.maximum(np.linalg.eigvalsh(spread), 0))
    outer = space.places(border)
    by_slice = {frame: diameter(outer[border[:, 0] == frame]) for frame in np.unique(border[:, 0]).tolist()}
    widest = max(by_slice, key=by_slice.__getitem__)
    return {
        f"surface_{unit}2": area,
        f"diameter_{unit}": diameter(outer),
        f"diameter_in_slice_{unit}": by_slice[widest],
        "widest_slice": widest,
        f"axis_major_{unit}": major,
        f"axis_minor_{unit}": minor,
        f"axis_least_{unit}": least,
        "sphericity": (36 * math.pi * sizes.sum() ** 2) ** (1 / 3) / area,
        **dict(zip(centroid_columns(space), np.average(places, axis=0, weights=sizes), strict=True)),
    }


def centroid_columns(space: Space) -> list[str]:
    return [f"centroid_{axis}_{space.unit}" for axis in "xyz"]


def diameter(points: np.ndarray) -> float:
    """The longest distance between two of them."""
    if len(points) > _AT_ONCE:  # joggled, since the points may lie in a plane or on a line
        points = points[ConvexHull(points - points.mean(axis=0), qhull_options="QJ").vertices]
    return max(float(cdist(points[k : k + _AT_ONCE], points).max()) for k in range(0, len(points), _AT_ONCE))


def touches_edge(outline: Outline | None, shape: tuple[int, ...]) -> bool:
    """Whether it reaches the frame's outermost pixels, so that some of the object may lie beyond them."""
    rings = outline.rings if outline else ()
    return any((ring <= 0).any() or (ring >= np.subtract(shape, 1)).any() for ring in rings)
