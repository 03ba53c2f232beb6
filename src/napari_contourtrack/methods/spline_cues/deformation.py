"""What the cues say along the normal lines, and away from them (section 4)."""

import cv2
import numpy as np

from napari_contourtrack.cues.background import Background
from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.affine import inverse, moved
from napari_contourtrack.methods.spline_base.motion import LastFound, Motion
from napari_contourtrack.spline.fit import wound
from napari_contourtrack.spline.lines import Lines, read_at
from napari_contourtrack.spline.polyline import signed_area

_FLOOR = 0.02  # the template's floor: a limb may move much further than the rest
_DETECTED = 0.6  # the edge, beside the keyframe's typical 1, at which a point is surely detected
_SURE = 2.5  # log-odds
_APART = 3  # samples from the outline
_LEAST_AREA = 20  # samples
_NEAR, _BLUR = 1.5, 1.5  # samples: how near an edge is a point's own, and over which a new part must be sure
_OTHER_COLOUR = 0.1
_STAYED = 0.5, 0.75  # the shares of an edge that were there a frame ago, between which it comes to count as still
_CROSSING = 0.5, 1.5  # likewise the object's speeds across it, in samples


def template_scores(lines: Lines, width: float) -> np.ndarray:
    """The dynamic template, A_Q in (25): the boundary is near where the motion of the whole has put it."""
    return np.log(_FLOOR + np.exp(-(lines.offsets**2) / (2 * width**2)))


def detected(lines: Lines, offsets: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """From 0 to 1, whether each line has found an edge at its offset."""
    near = np.abs(lines.offsets - offsets[:, None]) <= _NEAR
    return np.minimum((lines.edges_along(edges) * near).max(axis=1) / _DETECTED, 1)


def hidden(
    lines: Lines, offsets: np.ndarray, motion: Motion, last: LastFound, edges: np.ndarray, background: Background
) -> np.ndarray:
    """From 0 to 1, whether each line has found the edge of something in front.

    Such an edge stays while the object moves across it, and it was there before the object came.
    """
    camera = background.camera
    places, normals = lines.at(offsets), lines.normals[..., None]
    around = np.stack([lines.at(offsets + step) for step in (-1, 0, 1)], axis=1)
    past = last.view.grid.from_frame(motion.pair.origin.to_frame(moved(around, camera)))
    old, new = (np.abs(read_at(image, at) @ normals)[..., 0] for image, at in ((last.edges, past), (edges, around)))
    stayed = np.minimum(old, new).sum(axis=1) / (new.sum(axis=1) + 1e-6)
    speed = np.abs(((moved(places, camera) - moved(places, inverse(motion.affine))) * lines.normals).sum(axis=1))
    # What lies beyond the edge is in front if the ground that the object covers is known to look otherwise.
    behind = read_at(background.picture.values, lines.at(offsets - _APART))
    beyond = np.column_stack(
        [read_at(plane, lines.at(offsets + _APART)) for plane in motion.pair.planes[: behind.shape[1] - 1]]
    )
    unlike = np.clip(np.square(behind[:, :-1] - beyond).sum(axis=1) / _OTHER_COLOUR**2, 0, 1)
    older = np.where(behind[:, -1] > 0.5, unlike**2, 1)
    return np.interp(stayed, _STAYED, (0, 1)) * np.interp(speed, _CROSSING, (0, 1)) * older


def new_parts(regions: np.ndarray, depth: np.ndarray) -> list[np.ndarray]:
    """Rings around what is surely the object's but out of reach, such as a part that emerges behind a post."""
    new = (cv2.GaussianBlur(regions, (0, 0), _BLUR) > _SURE) & (depth < -_APART)
    if np.count_nonzero(new) <= _LEAST_AREA:
        return []
    return [ring for ring in wound(raster.trace(new - 0.5)) if signed_area(ring) > _LEAST_AREA]
