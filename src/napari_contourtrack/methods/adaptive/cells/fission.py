"""Whether a cell has pinched in two: its outline has a neck, and the image a seam across it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.adaptive.cells.neck import Neck
from napari_contourtrack.methods.adaptive.cells.shape import CellShape

_DENTED = 0.96  # a solidity above which there is no neck to look for
_SEAM = 1.5  # the seam's weight against the neck's: a tracker's outline bridges a septum that the image shows
# The pinch at which a cell has divided, by its lobes' elongation. Rods part at a septum that is nearly as wide as
# they are, and round cells only when a thread is left.
_ELONGATIONS, _PINCHES = (1.3, 1.7), (0.85, 0.39)

# Each sign of a division: where it rules one out, and where it leaves no doubt.
_SOLIDITY = 0.8, 0.92  # of the less solid lobe
_SHARE = 0.24, 0.42  # of the area, in the smaller
_THICKNESS = 0.55, 0.85  # of the thinner against the other
_UNLIKENESS = 0.8, 0.3  # of their brightness, against that between core and outline


@dataclass(frozen=True, eq=False)
class Fission:
    """
    Attributes:
        progress: 1 when the cell has just divided; it goes on growing as the two part.
        likelihood: From 0 to 1, that the two lobes are sisters, and not parts of one crawling cell.
    """

    neck: Neck
    progress: float
    likelihood: float

    @classmethod
    def of(cls, log_odds: Field, shape: CellShape, frame: Frame) -> Fission | None:
        if shape.solidity > _DENTED or not (neck := Neck.of(log_odds.values > 0)):
            return None
        lobes, depth = (neck.sides == 1, neck.sides == 2), neck.depth
        larger, smaller = map(CellShape.of, lobes)
        if not (larger and smaller):
            return None
        view, thicknesses = frame.view(log_odds.grid), [float(depth[lobe].max()) for lobe in lobes]
        if not view.seen[neck.sides > 0].all():  # what is cut off by the frame's edge may join the two
            return None
        grey = view.grey
        cores = [np.median(grey[lobe & (depth >= most / 2)]) for lobe, most in zip(lobes, thicknesses, strict=True)]
        contrast = float(np.median(grey[np.abs(depth) < 1]) - np.mean(cores)) or np.inf
        cut = np.logical_and(*(cv2.dilate(lobe.view(np.uint8), np.ones((3, 3), np.uint8)) for lobe in lobes))
        seam = (grey[cut & (depth >= depth[cut].max() - 1)].mean() - np.mean(cores)) / contrast if cut.any() else 1
        # With no contrast to speak of the seam is noise, so it can at most treble what the neck says.
        pinch = 1 - neck.width + min(_SEAM * max(seam, 0), 2 * (1 - neck.width))
        share, solidity = smaller.area / shape.area, min(larger.solidity, smaller.solidity)
        signs = (
            _ramp(solidity, _SOLIDITY),
            _ramp(share, _SHARE),
            _ramp(min(thicknesses) / max(thicknesses), _THICKNESS),
            _ramp(abs((cores[0] - cores[1]) / contrast), _UNLIKENESS),
        )
        needed = np.interp(min(larger.elongation, smaller.elongation), _ELONGATIONS, _PINCHES)
        return cls(neck, float(pinch / needed), float(np.prod(signs)))


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0), 1)
