"""A small copy of a part of a frame, on which changes of the whole field are measured."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window

_SAMPLES = 72  # at most, on the longer side


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """`values` are float64 (channels, rows, columns): the stack's own, averaged over `block` pixels a side, or NaN."""

    region: Window
    block: int
    values: np.ndarray

    @classmethod
    def of(cls, frame: Frame, region: Window) -> Thumbnail:
        raw, block = frame.read(region), math.ceil(max(region.shape) / _SAMPLES)
        block = min(block, *region.shape)
        rows, columns = (side // block for side in region.shape)
        planes, values = raw.transpose(2, 0, 1), np.zeros((raw.shape[2], rows, columns))
        offsets = {block // 4, 3 * block // 4}  # four pixels of each block are enough, and quick
        with np.errstate(invalid="ignore"):
            for i, j in product(sorted(offsets), repeat=2):
                values += planes[:, i::block, j::block][:, :rows, :columns].astype(np.float64, order="C")
        if raw.dtype.kind == "f":
            values[np.isinf(values)] = np.nan
        return cls(region, block, values / len(offsets) ** 2)

    @cached_property
    def missing(self) -> np.ndarray:
        """The channels that hold nothing but NaN."""
        return np.isnan(self.values).all(axis=(1, 2))
