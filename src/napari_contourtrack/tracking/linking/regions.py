"""The regions of one frame that may each be an object. Some overlap, and linking then chooses between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, pixels_of

CERTAIN = 200.0  # the worth of a region that must be chosen

# What is known of each region. `long` and `thick` are the axes of its ellipse, `fill` is 1 if it is one, and `light`
# is its contrast with the ground. `inset` and `depth` are its least and greatest distance from the frame's edge.
MEASURES = np.dtype(
    [("frame", int), ("centre", complex), ("axis", complex)]
    + [(name, float) for name in ("area", "long", "thick", "fill", "light", "inset", "depth", "worth")]
)


@dataclass(frozen=True, eq=False, slots=True)
class Region:
    """
    Attributes:
        pixels: Indices into the flattened frame.
        worth: The log-odds that it is an object.
        source: Whatever its maker wants to know of it later.
        repair: How it was made from the regions of its frame that `made_from` numbers, if it was.
        age: For how many frames the same repair has been needed.
    """

    pixels: np.ndarray
    worth: float
    source: Any = None
    repair: Literal["joined", "parted"] | None = None
    made_from: tuple[int, ...] = ()
    age: int = 0

    def mask(self, shape: tuple[int, int]) -> tuple[Window, np.ndarray]:
        rows, columns = np.divmod(self.pixels, shape[1])
        window = Window(int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1)
        mask = np.zeros(window.shape, bool)
        mask[rows - window.top, columns - window.left] = True
        return window, mask


def flat_pixels(window: Window, mask: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    rows, columns = np.nonzero(mask)
    return ((rows + window.top) * shape[1] + columns + window.left).astype(_index_type(shape))


def outlined_pixels(outline: Outline, shape: tuple[int, int]) -> np.ndarray:
    return flat_pixels(*pixels_of(outline, shape), shape)


def labelled_pixels(labels: np.ndarray) -> dict[int, np.ndarray]:
    """By label, in rising order."""
    places: np.ndarray = np.flatnonzero(labels).astype(_index_type(labels.shape))
    values = labels.ravel()[places]
    order = np.argsort(values, kind="stable")
    ids, starts = np.unique(values[order], return_index=True)
    return dict(zip(map(int, ids), np.split(places[order], starts[1:]), strict=False))


class Regions:
    """`contrast` is the size of each pixel's difference from the ground. It is not kept."""

    def __init__(self, frame: int, shape: tuple[int, int], regions: Sequence[Region], contrast: np.ndarray) -> None:
        self.frame, self.shape, self.regions = frame, shape, list(regions)
        self.measures = _measured(self, contrast)

    def __len__(self) -> int:
        return len(self.regions)

    def shared(self, other: Regions, shift: complex = 0) -> sparse.csr_array:
        """The number of pixels that each of these, once shifted, shares with each of the others."""
        return shared_pixels(self.regions, other.regions, self.shape, shift)

    @cached_property
    def overlaps(self) -> sparse.csr_array:
        return self.shared(self)

    @cached_property
    def contacts(self) -> sparse.csr_array:
        """The length of the border between each two."""
        one_way = self.shared(self, 1) + self.shared(self, 1j)
        return sparse.csr_array(one_way + one_way.T)


def shared_pixels(
    first: Sequence[Region], second: Sequence[Region], shape: tuple[int, int], shift: complex = 0
) -> sparse.csr_array:
    return sparse.csr_array(_matrix(first, shape, shift) @ _matrix(second, shape, 0).T)


def contrast_of(image: np.ndarray, regions: Sequence[Region]) -> np.ndarray:
    """For an image with its channels last. The ground is what no region covers."""
    pixels = image.reshape(-1, image.shape[2]).astype(np.float32)
    free = np.asarray(np.isfinite(pixels).all(axis=1))
    for region in regions:
        free[region.pixels] = False
    ground = pixels[free][:: max(int(free.sum()) // 10_000, 1)]
    return np.nan_to_num(np.abs(pixels - (np.median(ground, axis=0) if len(ground) else 0)).mean(axis=1), posinf=0)


def _index_type(shape: tuple[int, ...]) -> type:
    return np.int32 if shape[0] * shape[1] < 2**31 else np.int64


def _owned(regions: Sequence[Region]) -> tuple[np.ndarray, np.ndarray]:
    """All pixels, and the number of the region of each."""
    pixels = np.concatenate([np.zeros(0, np.int32), *(each.pixels for each in regions)])
    return pixels, np.repeat(np.arange(len(regions), dtype=np.int32), [len(each.pixels) for each in regions])


def _matrix(regions: Sequence[Region], shape: tuple[int, int], shift: complex) -> sparse.csr_array:
    pixels, owners = _owned(regions)
    if shift:
        rows, columns = np.divmod(pixels, shape[1])
        rows, columns = rows + round(shift.real), columns + round(shift.imag)
        within = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        pixels, owners = (rows * shape[1] + columns)[within], owners[within]
    starts = np.searchsorted(owners, np.arange(len(regions) + 1))
    return sparse.csr_array((np.ones(len(pixels), np.float32), pixels, starts), (len(regions), shape[0] * shape[1]))


def _measured(regions: Regions, contrast: np.ndarray) -> np.ndarray:
    measures, (height, width) = np.zeros(len(regions), MEASURES), regions.shape
    if not len(regions):
        return measures
    pixels, owners = _owned(regions.regions)
    area, (rows, columns) = np.bincount(owners), np.divmod(pixels, width)
    starts = np.cumsum(area) - area

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts) / area

    places = rows + 1j * columns
    measures["centre"] = mean(places)
    places -= measures["centre"][owners]
    spread, skew = mean(places.real**2 + places.imag**2) + 1 / 6, mean(places**2)
    measures["frame"], measures["area"], measures["axis"] = regions.frame, area, np.exp(0.5j * np.angle(skew))
    measures["long"], measures["thick"] = (np.sqrt(8 * (spread + side * np.abs(skew))) for side in (1, -1))
    measures["fill"] = area / (np.pi / 4 * measures["long"] * measures["thick"])
    measures["light"] = np.maximum(mean(contrast[pixels].astype(float)), 1e-30)
    inset = np.minimum(np.minimum(rows, height - 1 - rows), np.minimum(columns, width - 1 - columns))
    measures["inset"], measures["depth"] = np.minimum.reduceat(inset, starts), np.maximum.reduceat(inset, starts)
    measures["worth"] = [each.worth for each in regions.regions]
    return measures
