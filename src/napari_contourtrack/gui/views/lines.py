"""Outlines as paths for Qt, and the stretches of them that are in doubt."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyqtgraph import arrayToQPath
from qtpy.QtGui import QPainterPath
from scipy import ndimage

from napari_contourtrack.gui.state.planes import Section
from napari_contourtrack.model.outline import Outline

_BESIDE = 2.5  # pixels from the line. On it, any border is as likely in as out.
_DOUBTFUL = 0.2  # the chance of a wrong label there
_DOUBTFUL_IN_VOLUMES = 0.3  # their borders are less sure, and an outline that is all orange points nowhere
_SMOOTHING = 5  # vertices
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


def path_of(outline: Outline) -> QPainterPath:
    rings = [_smooth_loop(ring) if outline.closed else ring for ring in outline.rings]
    return _path(rings, [np.arange(len(ring)) < len(ring) - 1 for ring in rings])


def doubtful_path(section: Section, in_volume: bool) -> QPainterPath:
    if section.uncertainty is None or not section.outline.closed:
        return QPainterPath()
    rings = section.outline.rings
    joined = [np.append(doubtful_vertices(section, ring, in_volume), False) for ring in rings]
    if not any(each.any() for each in joined):
        return QPainterPath()
    return _path([_smooth_loop(ring) for ring in rings], joined)


def doubtful_vertices(section: Section, ring: np.ndarray, in_volume: bool = False) -> np.ndarray:
    """Where the border could well lie some pixels further in or out."""
    assert section.uncertainty is not None
    field, along = section.uncertainty, np.roll(ring, -2, axis=0) - np.roll(ring, 2, axis=0)
    across = along[:, ::-1] * (1, -1) / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    beside = field.grid.from_frame(ring + np.multiply.outer((-1, 1), across) * _BESIDE * max(field.grid.step, 1))
    chances = ndimage.map_coordinates(field.values, np.moveaxis(beside, -1, 0), np.float32, order=1).max(axis=0) / 255
    limit = _DOUBTFUL_IN_VOLUMES if in_volume else _DOUBTFUL
    return np.asarray(ndimage.uniform_filter1d(chances, _SMOOTHING, mode="wrap") > limit)


def _smooth_loop(ring: np.ndarray) -> np.ndarray:
    """Back to its first vertex, and without the stairs of a mask's outline. No vertex moves by half a pixel."""
    shift = ndimage.convolve1d(ring, _BINOMIAL, axis=0, mode="wrap") - ring
    ring = ring + shift * (np.linalg.norm(shift, axis=1, keepdims=True) < 0.5)
    return np.vstack([ring, ring[:1]])


def _path(lines: Sequence[np.ndarray], joined: Sequence[np.ndarray]) -> QPainterPath:
    """`joined` says of each vertex whether a line leads on to the next."""
    first, second = np.concatenate(lines).T
    path: QPainterPath = arrayToQPath(first, second, connect=np.concatenate(joined), finiteCheck=False)
    return path
