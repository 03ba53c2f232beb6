"""Optical flow between two views."""

import cv2
import numpy as np

_LEAST_SIDE = 32  # OpenCV's DIS refuses, or crashes on, much less
_BYTE_BLACK, _BYTE_GAIN = 20, 215  # with headroom, since later frames may be brighter or darker than the keyframe


def optical_flow(source: np.ndarray, target: np.ndarray, *, coarse: bool = False) -> np.ndarray:
    """Where each sample of `source` is in `target`, as (rows, columns, 2) offsets in (row, column) order.

    Both are grey images of one shape with values near 0 to 1. `coarse` stops at half resolution.
    """
    rows, columns = source.shape
    below, beside = max(_LEAST_SIDE - rows, 0), max(_LEAST_SIDE - columns, 0)
    first, second = (
        cv2.copyMakeBorder(_as_bytes(image), 0, below, 0, beside, cv2.BORDER_REPLICATE) for image in (source, target)
    )
    solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    solver.setFinestScale(int(coarse))
    flow = solver.calc(first, second, None)  # type: ignore[call-overload]
    return np.ascontiguousarray(flow[:rows, :columns, ::-1])


def pulled(values: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """`values`, which lie on the flow's target, brought onto its source."""
    rows = flow[..., 0] + np.arange(flow.shape[0], dtype=np.float32)[:, None]
    columns = flow[..., 1] + np.arange(flow.shape[1], dtype=np.float32)
    warped = cv2.remap(values, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return warped.reshape(flow.shape[:2] + values.shape[2:])


def _as_bytes(image: np.ndarray) -> np.ndarray:
    return cv2.addWeighted(image, _BYTE_GAIN, image, 0, _BYTE_BLACK, dtype=cv2.CV_8U)
