"""The object's own motion, extended to the whole view (Avenel, Mémin and Pérez, equation 23).

Flow from the background must not drag the outline, so only samples on the object count, and
those the less, the worse their flow there and back agrees.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.affine import IDENTITY, affine_of_flow, moved
from napari_contourtrack.imaging.flow import optical_flow, pulled
from napari_contourtrack.imaging.frame import View

_AGREEMENT, _WORST = 0.5, 25.0  # squared errors in samples: the one that halves the trust, and the most that counts
_FADE = 0.003


@dataclass(frozen=True, eq=False)
class Transport:
    """From one view to the next, in samples.

    Attributes:
        flow: (rows, columns, 2) offsets, at the samples of the first view.
        affine: The (2, 3) motion that is nearest to the flow on the object.
        doubt: How far the flow may be off, at the samples of the first view.
    """

    flow: np.ndarray
    affine: np.ndarray
    doubt: np.ndarray

    @classmethod
    def still(cls, shape: tuple[int, int]) -> Transport:
        return cls(np.zeros((*shape, 2), np.float32), IDENTITY, np.ones(shape, np.float32))

    @classmethod
    def between(cls, before: View, after: View, on_object: np.ndarray, smoothing: float) -> Transport:
        """`on_object` runs from 0 to 1 in `before`. What is not affine is averaged over `smoothing` samples."""
        there, back = optical_flow(before.grey, after.grey), optical_flow(after.grey, before.grey, coarse=True)
        miss = np.square(there + pulled(back, there)).sum(axis=2)
        seen = before.seen & (pulled(after.seen.astype(np.float32), there) > 0.5)
        on_object = on_object * seen
        if not on_object.any():
            return cls.still(seen.shape)
        trust = on_object / (1 + miss / _AGREEMENT)
        affine = affine_of_flow(there, trust >= np.percentile(trust[trust > 0], 75) / 2)
        places = np.indices(seen.shape).transpose(1, 2, 0)
        whole = (moved(places, affine) - places).astype(np.float32)
        flow = whole + _averaged(there - whole, trust, smoothing)
        error = np.minimum(miss + np.square(there - flow).sum(axis=2), _WORST)
        return cls(flow, affine, np.sqrt(_averaged(error[..., None], on_object, 2 * smoothing)[..., 0]))

    def arriving(self, share: float = 1.0) -> np.ndarray:
        """The flow at the samples where it arrives after this share of the way."""
        flow = self.flow
        for _ in range(4):
            flow = pulled(self.flow, np.float32(-share) * flow)
        return flow


def _averaged(values: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    """The weighted local mean, which fades to zero where nothing near has weight."""
    weights = weights.astype(np.float32)[..., None]
    sums = cv2.GaussianBlur(np.concatenate([values * weights, weights], axis=2), (0, 0), width)
    return sums[..., :-1] / (sums[..., -1:] + np.float32(_FADE))
