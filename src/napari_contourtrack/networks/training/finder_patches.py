"""Squares of labelled overviews for a finder to learn from, varied as another patient or scanner might vary them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.networks import finder
from napari_contourtrack.networks.overview import LabelledOverview
from napari_contourtrack.networks.scenes.chance import log_uniform

SIDE = 56

_ON_OBJECT, _ELSEWHERE = 0.55, 0.27  # the shares of the squares. The rest show the stack as it never is.
_TURN, _STRETCH, _ZOOM = 0.2, 0.12, 1.3  # radians as a standard deviation; of each entry of the map; at most
_REVERSED = 0.15  # the share with the order of the planes reversed
_PEDESTAL = 0.05  # keeps the noise around black above zero
_KNOTS, _WARP = 4, 1.5  # a side of smooth fields, and the samples by which they shift the picture


@dataclass(frozen=True, eq=False)
class Patch:
    """`truth` and `known` are (rows, columns, outputs)."""

    inputs: np.ndarray
    truth: np.ndarray
    known: np.ndarray


class Patches:
    """The first `objects` outputs are in use. `solid` says that the planes cut through a solid."""

    def __init__(
        self, labelled: Sequence[LabelledOverview], objects: int, solid: bool, rng: np.random.Generator
    ) -> None:
        self._labelled, self.objects, self._solid, self._rng = labelled, objects, solid, rng
        self._own = [np.argwhere((each.cover > 127).any(axis=3)) for each in labelled]
        self._planes = [np.flatnonzero(each.known.any(axis=(1, 2, 3))) for each in labelled]
        self._rows, self._columns = np.indices((SIDE, SIDE), np.float32) - (SIDE - 1) / 2

    def next(self) -> Patch:
        rng, kind = self._rng, self._rng.random()
        number = int(rng.integers(len(self._labelled)))
        labelled, own = self._labelled[number], self._own[number]
        if kind < _ON_OBJECT and len(own):
            plane, *centre = own[rng.integers(len(own))]
            centre += rng.normal(0, SIDE / 10, 2)
            plane = plane if rng.random() < 0.6 else rng.choice(self._planes[number])
        else:
            plane, centre = rng.choice(self._planes[number]), rng.uniform(0, labelled.cover.shape[1:3])
        return self._cut(labelled, int(plane), np.array(centre), strange=kind > _ON_OBJECT + _ELSEWHERE)

    def _cut(self, labelled: LabelledOverview, plane: int, centre: np.ndarray, strange: bool) -> Patch:
        """A `strange` patch is turned far or has its brightness reversed, and so shows surroundings of other kinds."""
        rng, overview = self._rng, labelled.overview
        reversed_brightness = strange and rng.random() < 0.5
        turned = strange and (not reversed_brightness or rng.random() < 0.5)
        places = self._places(centre, rng.uniform(1.2, 2 * math.pi - 1.2) if turned else rng.normal(0, _TURN))

        def cut(values: np.ndarray, border: int) -> np.ndarray:
            return cv2.remap(values.astype(np.float32), *places, cv2.INTER_LINEAR, borderMode=border)

        planes = finder.planes_around(plane, len(overview.greys), self._solid)
        planes = planes[[0, 2, 1, 4, 3]] if rng.random() < _REVERSED else planes
        greys = np.stack([cut(each, cv2.BORDER_REPLICATE) for each in overview.greys[planes]])
        self._fill_beyond(greys, cut(np.ones(overview.grid.shape), cv2.BORDER_CONSTANT) < 0.5)
        greys = self._relit(np.maximum(1 - greys, 0) if reversed_brightness else greys)
        hues = None if overview.hues is None else np.stack([cut(x, cv2.BORDER_CONSTANT) for x in overview.hues[plane]])

        truth = cut(labelled.cover[plane], cv2.BORDER_CONSTANT) / 255
        known = cut(labelled.known[plane], cv2.BORDER_REPLICATE)
        if strange:  # a tumour is the same either way up, but not if it is dark
            known = known if reversed_brightness else known * (truth == 0)
            truth = np.zeros_like(truth)
        return Patch(finder.inputs(greys, hues), truth, known)

    def _places(self, centre: np.ndarray, turn: float) -> tuple[np.ndarray, np.ndarray]:
        """The column and the row that each sample comes from."""
        rng = self._rng
        matrix = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        matrix = log_uniform(rng, 1 / _ZOOM, _ZOOM) * matrix @ (np.eye(2) + rng.uniform(-_STRETCH, _STRETCH, (2, 2)))
        rows, columns = (
            down * self._rows + along * self._columns + middle + _WARP * self._smooth()
            for (down, along), middle in zip(matrix.tolist(), centre.tolist(), strict=True)
        )
        return columns, rows

    def _fill_beyond(self, greys: np.ndarray, beyond: np.ndarray) -> None:
        """Another scan's field of view may go on where this one ends: with nothing, or with other tissue."""
        rng, kind = self._rng, self._rng.random()
        if not beyond.any() or kind < 0.4:
            return
        if kind < 0.7:
            greys[:, beyond] = rng.uniform(0, 0.5) * (rng.random() < 0.5)
            return
        other = self._labelled[int(rng.integers(len(self._labelled)))].overview.greys
        tissue = cv2.resize(other[rng.integers(len(other))].T.astype(np.float32), (2 * SIDE, 2 * SIDE))
        top, left = rng.integers(SIDE, size=2)
        greys[:, beyond] = tissue[top : top + SIDE, left : left + SIDE][beyond]

    def _relit(self, greys: np.ndarray) -> np.ndarray:
        rng = self._rng
        light = log_uniform(rng, 0.5, 1.5) * np.exp(rng.uniform(0, 0.15) * self._smooth())
        greys = np.maximum(greys + _PEDESTAL, 1e-3) ** np.float32(log_uniform(rng, 0.65, 1.5))
        noise = rng.integers(-127, 128, greys.shape, np.int8) * np.float32(log_uniform(rng, 0.003, 0.05) / 127)
        return np.asarray(light * greys + noise, np.float32)

    def _smooth(self) -> np.ndarray:
        knots = self._rng.standard_normal((_KNOTS, _KNOTS), np.float32)
        return cv2.resize(knots, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
