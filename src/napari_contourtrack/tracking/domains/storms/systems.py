"""The masks of cloud systems: everything colder than a threshold."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import cv2
import dask.array as da
import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.geo.infrared import Scale, scale_of
from napari_contourtrack.imaging.groups import joined_groups
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.model.cold_cloud import ColdCloud
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.domains.storms.recognition import has_graticule

_USUAL_LEAST_KM2, _USUAL_LEAST_PIXELS = 1000.0, 50.0
_LINE_FILTER = 5  # pixels: the median that takes burnt-in coasts and grid lines away, which would pass for cloud
_FRAMES_SAMPLED, _SAMPLES_PER_SIDE = 3, 500


def cold_cloud_of(stack: Stack, colder_than: Any, least_area: Any) -> ColdCloud:
    """What is not given is the usual value. Unless the unit tells, cold is the side of the threshold that is rarer."""
    for name, value, least, example in (
        ("colder_than", colder_than, -math.inf, 235),
        ("least_area", least_area, 0, 1000),
    ):
        if value is not None and not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
            raise ContourTrackError(
                "The value of ", Option(name), f" cannot be {value!r}. Give a number, such as {example}."
            )
    values = _some_values(stack)
    scale = scale_of(stack.value_unit, values)
    if colder_than is None:
        if scale is None:
            kind = f"in {stack.value_unit}" if stack.value_unit else "not in kelvin"
            raise ContourTrackError(
                f"The stack's values are {kind}, so 235 K says nothing of them. Give ",
                Option("colder_than"),
                " in the stack's own values.",
            )
        colder_than = scale.cold_cloud
    if least_area is None:
        least_area = usual_least_area(stack)
    if scale:
        return ColdCloud(float(colder_than), float(least_area), lowest_valid=scale.lowest_valid)
    cold_is_high = (values > colder_than).sum() < (values < colder_than).sum()
    return ColdCloud(float(colder_than), float(least_area), bool(cold_is_high))


def infrared_scale_of(stack: Stack) -> Scale | None:
    return scale_of(stack.value_unit, _some_values(stack))


def usual_least_area(stack: Stack) -> float:
    return _USUAL_LEAST_KM2 if has_scale(stack) else _USUAL_LEAST_PIXELS


def has_scale(stack: Stack) -> bool:
    ruler = ruler_of(stack)
    return ruler is not None and ruler.unit in METRES


def masks_of(stack: Stack, cloud: ColdCloud) -> da.Array:
    """Lazy, with an id for each piece of a frame."""
    data, sizes = da.asarray(stack.data, name=False), _PixelSizes(stack)
    data = data.rechunk(dict.fromkeys(range(1, data.ndim), -1))
    periods = stack.geo.periods if stack.geo else (0, 0)
    has_lines = data.shape[3:] == (3,) and data.dtype == np.uint8 and has_graticule(np.asarray(data[0]))

    def labelled(block: np.ndarray, block_info: Any) -> np.ndarray:
        first = block_info[0]["array-location"][0][0]
        images = (_grey(cv2.medianBlur(image, _LINE_FILTER) if has_lines else image) for image in block)
        return np.array([_pieces(image, cloud, periods, sizes, first + k) for k, image in enumerate(images)])

    meta = np.empty((0, 0, 0), np.int32)
    masks: da.Array = data.map_blocks(labelled, drop_axis=range(3, data.ndim), dtype=np.int32, meta=meta)
    return masks


class _PixelSizes:
    def __init__(self, stack: Stack) -> None:
        self._geo, ruler = stack.geo, ruler_of(stack)
        is_flat = ruler is not None and stack.geo is None and has_scale(stack)
        self._usual = ruler.pixel_area(0, None) * (METRES[ruler.unit] / 1000) ** 2 if ruler and is_flat else 1.0

    def at(self, frame: int, points: np.ndarray) -> np.ndarray | float:
        return self._geo.pixel_km2(frame, points) if self._geo else self._usual


def _some_values(stack: Stack) -> np.ndarray:
    stride = max(stack.data.shape[1:3]) // _SAMPLES_PER_SIDE + 1
    frames = np.unique(np.linspace(0, stack.data.shape[0] - 1, _FRAMES_SAMPLED).astype(int))
    return np.array([_grey(np.asarray(stack.data[frame, ::stride, ::stride])) for frame in frames])


def _grey(image: np.ndarray) -> np.ndarray:
    return image.mean(axis=2) if image.ndim == 3 else image


def _pieces(
    image: np.ndarray, cloud: ColdCloud, periods: tuple[int, int], sizes: _PixelSizes, frame: int
) -> np.ndarray:
    cold = image > cloud.colder_than if cloud.cold_is_high else image < cloud.colder_than
    cold &= image > cloud.lowest_valid
    count, pieces, stats, centroids = cv2.connectedComponentsWithStats(cold.astype(np.uint8), connectivity=8)
    if count == 1:
        return pieces
    areas = np.append(0, stats[1:, cv2.CC_STAT_AREA] * sizes.at(frame, centroids[1:, ::-1]))
    whole = _joined_round_the_globe(pieces, count, periods)
    kept = np.bincount(whole, np.nan_to_num(areas)) >= cloud.least_area
    kept[0] = False
    return (np.cumsum(kept, dtype=np.int32) * kept)[whole][pieces]


def _joined_round_the_globe(pieces: np.ndarray, count: int, periods: tuple[int, int]) -> np.ndarray:
    """For each piece, the system that it is part of. 0 stays the background."""
    pairs = [np.empty((2, 0), int)]
    for axis, period in enumerate(periods):
        if period:
            first, last = pieces.take(0, axis), np.pad(pieces.take(period - 1, axis), 1)
            pairs += [np.array([first, last[shift : shift + len(first)]]) for shift in range(3)]
    ends = np.hstack(pairs)
    first, second = ends[:, ends.all(axis=0)]
    return joined_groups(first, second, count)
