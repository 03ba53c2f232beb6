"""A stack as a finder looks at it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Grid


@dataclass(frozen=True, eq=False)
class Overview:
    """Every few frames, sampled coarsely.

    Attributes:
        frames: That of each plane.
        greys: float16 (planes, rows, columns), about from 0 to 1.
        hues: float16 (planes, 2, rows, columns): the first and the last channel less the grey, if there are several.
    """

    frames: np.ndarray
    grid: Grid
    greys: np.ndarray
    hues: np.ndarray | None


@dataclass(frozen=True, eq=False)
class LabelledOverview:
    """
    Attributes:
        cover: uint8 (planes, rows, columns, outputs): the share of each sample that is each object's, to 255.
        known: Of that shape: 1 where the cover is known.
    """

    overview: Overview
    cover: np.ndarray
    known: np.ndarray
