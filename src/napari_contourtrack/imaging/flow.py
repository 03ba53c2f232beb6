"""Optical flow between two views."""

from functools import partial

import cv2
import numpy as np

from napari_contourtrack.imaging.batches import Staged, alone
from napari_contourtrack.imaging.kernel import kernel

_LEAST_SIDE = 32  # OpenCV's DIS refuses, or crashes on, much less
_BYTE_BLACK, _BYTE_GAIN = 20, 215  # with headroom, since later frames may be brighter or darker than the keyframe


def optical_flow(source: np.ndarray, target: np.ndarray, *, coarse: bool = False) -> np.ndarray:
    """Where each sample of `source` is in `target`, as (rows, columns, 2) offsets in (row, column) order.

    Both are grey images of one shape with values near 0 to 1. `coarse` stops at half resolution.
    """
    return alone(staged_flow(source, target, coarse=coarse))


def staged_flow(source: np.ndarray, target: np.ndarray, *, coarse: bool = False) -> Staged[np.ndarray]:
    rows, columns = source.shape
    first, second = _as_bytes(source), _as_bytes(target)
    solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    solver.setFinestScale(int(coarse))
    flow = yield partial(solver.calc, first, second, None)
    return cv2.merge([flow[:rows, :columns, 1], flow[:rows, :columns, 0]])


def pulled(values: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """`values`, which lie on the flow's target, brought onto its source."""
    places = np.empty((2, *flow.shape[:2]), np.float32)
    _add_places(np.ascontiguousarray(flow), places)
    warped = cv2.remap(values, places[1], places[0], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return warped.reshape(flow.shape[:2] + values.shape[2:])


def _as_bytes(image: np.ndarray) -> np.ndarray:
    image = cv2.addWeighted(image, _BYTE_GAIN, image, 0, _BYTE_BLACK, dtype=cv2.CV_8U)
    below, beside = max(_LEAST_SIDE - image.shape[0], 0), max(_LEAST_SIDE - image.shape[1], 0)
    return cv2.copyMakeBorder(image, 0, below, 0, beside, cv2.BORDER_REPLICATE) if below or beside else image


@kernel
def _add_places(flow: np.ndarray, places: np.ndarray) -> None:
    for i in range(flow.shape[0]):
        for j in range(flow.shape[1]):
            places[0, i, j], places[1, i, j] = flow[i, j, 0] + i, flow[i, j, 1] + j
