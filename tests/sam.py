"""A stand-in for SAM 2's network, so that all around it is tested quickly and without a download."""

import cv2
import numpy as np

from napari_contourtrack.networks.sam import files, network
from napari_contourtrack.networks.sam.network import INSIDE, OUTSIDE, TOP_LEFT, Encoding, Masks, Memory
from tests.scenes import disc

REAL_LOADED, REAL_IS_INSTALLED = network.loaded, files.is_installed
SHAPE = (120, 160)
WHOLE, PART, SPOT = (disc(SHAPE, (60, 80), radius) for radius in (40, 20, 8))
NESTED = np.repeat(np.select([SPOT, PART, WHOLE], [250, 200, 150], 20).astype(np.uint8)[..., None], 3, axis=2)

_BINS = 16


class GreySam:
    """Knows an object by its greys. A click means what is joined to it, at three tolerances."""

    def __init__(self):
        self.looks = 0
        self.memories = []

    def encode(self, picture):
        self.looks += 1
        greys = cv2.resize(picture.mean(axis=2, dtype=np.float32), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return Encoding(greys, greys, greys)

    def memorise(self, coarse, mask):
        self.memories.append(mask)
        mask = mask[2::4, 2::4]
        inside, outside = (np.bincount(_bins(coarse)[side], minlength=_BINS) for side in (mask, ~mask))
        return Memory(np.log((inside / max(inside.sum(), 1) + 1e-3) / (outside / max(outside.sum(), 1) + 3e-3)), mask)

    def recall(self, seen, keys, recent, pointers):
        by_grey = keys[0].tokens[_bins(seen.fine)].astype(np.float32)
        by_place = cv2.resize(keys[0].kept.astype(np.float32), by_grey.shape) - 0.5
        log_odds = cv2.blur(by_grey + 2 * by_place, (3, 3))
        return _masks([log_odds] * 4, presence=5 if log_odds.max() > 0 else -5)

    def answer(self, seen, points, kinds, last=None):
        greys = seen.fine
        places = {kind: (points[np.equal(kinds, kind)] * len(greys)).astype(int) for kind in set(kinds)}
        if last is not None and OUTSIDE not in places:
            return _masks([last] * 4)
        seed = tuple(places[INSIDE][0] if INSIDE in places else (places[TOP_LEFT][0] + places[TOP_LEFT + 1][0]) // 2)
        readings = []
        for tolerance in 0.5, 0.5, 0.1, 0.3:
            parts = cv2.connectedComponents((np.abs(greys - greys[seed]) < tolerance).view(np.uint8))[1]
            readings.append(np.where(parts == parts[seed], 4, -4))
        return _masks(readings)


def _bins(greys):
    return (greys.astype(np.float32) * _BINS).astype(int).clip(0, _BINS - 1)


def _masks(log_odds, presence=5):
    return Masks(np.array(log_odds, np.float32), np.full(4, 0.95), np.zeros((4, 256), np.float32), presence)
