"""A spline among the samples of a grid."""

import cv2
import numpy as np

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.edges import EdgeDetector, Feature
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.sampling import Sampling
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.lines import Lines
from napari_contourtrack.spline.polyline import length, signed_area

_SAMPLING = Sampling(detail=64, padding=22)  # the padding holds the longest lines across the curve
_FAINTEST_EDGE = 0.01
_BESIDE = np.ones((5, 5), np.uint8)  # the samples that count as an open curve's own


def grid_around(spline: Spline, last: Grid | None = None, reach: float = 0.0) -> Grid:
    """A grid that holds the spline and `reach` pixels more."""
    return _SAMPLING.grid(Window.around(np.concatenate(spline.rings(2))).grown(reach), size_of(spline), last)


def size_of(spline: Spline) -> float:
    """The square root of the area; for an open curve, half its length."""
    rings = spline.rings(2)
    return float(np.sqrt(abs(sum(map(signed_area, rings))))) if spline.closed else length(rings[0], False) / 2


def on_grid(spline: Spline, grid: Grid) -> Spline:
    return spline.through(grid.from_frame(spline.points))


def on_frame(spline: Spline, grid: Grid) -> Spline:
    return spline.through(grid.to_frame(spline.points))


def depth_in(spline: Spline, shape: tuple[int, int]) -> np.ndarray:
    """The signed distance of the samples inside a spline that is in sample coordinates, or beside it if it is open."""
    if spline.closed:
        return signed_distance(raster.fill(spline.rings(3), shape))
    return signed_distance(cv2.dilate(raster.stroke(spline.rings(3)[0], shape).view(np.uint8), _BESIDE) > 0)


def detector_for(key: OutlinedView, spline: Spline, reach: float) -> EdgeDetector:
    """For what lies within `reach` of a drawn spline. An open curve may follow an edge or a thin line: the stronger."""
    strengths = {
        feature: float(np.median(strongest(EdgeDetector(feature).vectors(key.view, key.planes), spline, reach)))
        for feature in ([Feature.EDGE] if spline.closed else Feature)
    }
    feature = max(strengths, key=strengths.__getitem__)
    return EdgeDetector(feature, max(strengths[feature], _FAINTEST_EDGE))


def strongest(edges: np.ndarray, spline: Spline, reach: float) -> np.ndarray:
    """Along a spline in sample coordinates, the strongest edge within `reach` samples."""
    lines = Lines.across(spline, reach)
    return np.abs(lines.read(edges) @ lines.normals[..., None]).max(axis=(1, 2))
