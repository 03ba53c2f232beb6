"""What the cues say along the normal lines, and away from them (section 4)."""

import cv2
import numpy as np

from napari_contourtrack.cues.affine import inverse, moved
from napari_contourtrack.methods.spline_common.lens import Sight
from napari_contourtrack.methods.spline_common.scene import Scene
from napari_contourtrack.methods.spline_cues.stillness import Stillness
from napari_contourtrack.model import raster
from napari_contourtrack.spline.fit import wound
from napari_contourtrack.spline.lines import Lines, read_at
from napari_contourtrack.spline.polyline import signed_area

_LEAP = 0.02  # the template's floor: a limb may move much further than the rest
_DETECTED = 0.6  # the edge, beside the keyframe's typical 1, at which a point is surely detected
_SURE = 2.5  # log-odds
_APART = 3  # samples from the outline
_LEAST_AREA = 20  # samples


def template_scores(lines: Lines, width: float) -> np.ndarray:
    """The dynamic template, A_Q in (25): the boundary is near where the motion of the whole has put it."""
    return np.log(_LEAP + np.exp(-(lines.offsets**2) / (2 * width**2)))


def detected(lines: Lines, offsets: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """From 0 to 1, whether each line has found an edge at its offset."""
    near = np.abs(lines.offsets - offsets[:, None]) <= 1.5
    return np.minimum((lines.edges_along(edges) * near).max(axis=1) / _DETECTED, 1)


def hidden(lines: Lines, offsets: np.ndarray, scene: Scene, last: Sight, still: Stillness) -> np.ndarray:
    """From 0 to 1, whether each line has found the edge of something in front.

    Such an edge stays while the object moves across it, and it was there before the object came.
    """
    camera = still.camera
    places, normals = lines.at(offsets), lines.normals[..., None]
    around = np.stack([lines.at(offsets + step) for step in (-1, 0, 1)], axis=1)
    past = last.grid.from_frame(scene.origin.to_frame(moved(around, camera)))
    old, new = (
        np.abs(read_at(sight.edges, at) @ normals)[..., 0] for sight, at in ((last, past), (scene.sight, around))
    )
    stayed = np.minimum(old, new).sum(axis=1) / (new.sum(axis=1) + 1e-6)
    speed = np.abs(((moved(places, camera) - moved(places, inverse(scene.motion))) * lines.normals).sum(axis=1))
    behind, beyond = (
        still.background.at(lines.at(offsets - _APART)),
        read_at(scene.sight.pixels, lines.at(offsets + _APART)),
    )
    older = np.nan_to_num(behind.foreground(beyond[None])[0], nan=1)
    return np.clip(4 * (stayed - 0.5), 0, 1) * np.clip(speed - 0.5, 0, 1) * older


def new_parts(regions: np.ndarray, depth: np.ndarray) -> list[np.ndarray]:
    """Rings around what is surely the object's but out of reach, such as a part that emerges behind a post."""
    new = (cv2.GaussianBlur(regions, (0, 0), 1.5) > _SURE) & (depth < -_APART)
    if np.count_nonzero(new) <= _LEAST_AREA:
        return []
    return [ring for ring in wound(raster.trace(new - 0.5)) if signed_area(ring) > _LEAST_AREA]
