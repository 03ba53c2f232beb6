"""A bud is a small closed edge, like its mother's own, that appears against her side and grows there.

All is measured on a view that moves and grows with the mother. Points are column + row * 1j, in her radii.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.adaptive.cells.shape import CellShape
from napari_contourtrack.methods.protocol import CERTAIN

_SAMPLES, _HALF = 11, 30  # to the mother's radius, and from her centre to the view's edge
_SIDE = 2 * _HALF + 1
_BEARINGS, _RAYS = (np.exp(2j * np.pi * np.arange(count) / count) for count in (48, 12))
_RADII = 0.2 * 1.2 ** np.arange(8)
_GAP = 0.08  # between the two outlines
_WEAKEST = 5  # rays that a circle is judged by: a true bud has an edge on every side
_AWAY = np.hypot(*(np.indices((_SIDE, _SIDE)) - _HALF)) / _SAMPLES
_BESIDE, _BODY = np.flatnonzero((_AWAY > 1.25) & (_AWAY < 1.7)), np.flatnonzero(_AWAY < 1.4)

_ROUND_SOLIDITY, _ROUND_ELONGATION, _LEAST_RADIUS = 0.9, 1.7, 6  # of a cell that can bud; the last in pixels
_FORGETTING = 0.05  # of the usual view, with each frame
_STIR = 0.8  # a change beside the cell that is worth a look, in standard deviations of the cell with its rim
_CLOSED, _NEW = 0.55, 0.4  # a bud's edge against the mother's, and how much of it the usual view must lack
_SAME_PLACE = 2  # bearings
_FIRST, _GROWTH, _BORN = 5.5, 1.3, 2.5  # in radii's ranks: the most when first seen, the least gain, the least at birth
_NEAR_BEST = 0.5
_SURE = 1.2  # the edge at which there is no doubt left


@dataclass(frozen=True)
class Sighting:
    """Of a circle: its bearing, the rank of its radius when it was first seen, and for how long it has been missed."""

    bearing: int
    first: float
    missed: int = 0


@dataclass(frozen=True, eq=False)
class Budding:
    """`usual` is the running mean of the view, and `stir` the least change in it that counts.

    Where the last look was `quiet`, a frame is skipped: most cells never bud, and each look takes time.
    """

    usual: np.ndarray | None = None
    stir: float = 0.0
    sightings: tuple[Sighting, ...] = ()
    quiet: bool = False

    def after(self, log_odds: Field, shape: CellShape, frame: Frame) -> tuple[Budding, Field | None, float]:
        """Also the log-odds of a bud that is born on this frame, and the chance that it is one."""
        if self.quiet:
            return Budding(self.usual, self.stir), None, 0
        radius = math.sqrt(shape.area / math.pi) * log_odds.grid.step
        if shape.solidity < _ROUND_SOLIDITY or shape.elongation > _ROUND_ELONGATION or radius < _LEAST_RADIUS:
            return self, None, 0
        top, left = log_odds.grid.to_frame(shape.centre) - _HALF * radius / _SAMPLES
        view = frame.view(Grid(top, left, radius / _SAMPLES, (_SIDE, _SIDE)))
        grey: np.ndarray = cv2.GaussianBlur(view.grey, (3, 3), 0.6)
        if self.usual is None:
            return Budding(grey, _STIR * float(grey.ravel()[_BODY].std())), None, 0
        change = grey - self.usual
        usual, beside = self.usual + _FORGETTING * change, change.ravel()[_BESIDE]
        if not self.sightings and np.ptp(beside) < self.stir:
            return Budding(usual, self.stir, quiet=True), None, 0

        inside = (log_odds.on(view.grid, -CERTAIN) > 0).astype(np.float32)
        reach = _at(inside, _BEARINGS[:, None] * np.arange(0.025, 2, 0.05)).sum(axis=1) * 0.05
        edge = float(np.median(_at(grey, _BEARINGS * (reach + 0.1)) - _at(grey, _BEARINGS * (reach - 0.15))))
        if abs(edge) < self.stir / 2 or not edge:
            return Budding(usual, self.stir), None, 0
        grey, centres = grey / edge, _BEARINGS[:, None] * (reach[:, None] + _GAP + _RADII)
        closed, sightings = _closedness(grey, centres, _RADII), list(self.sightings)
        seen = []
        for bearing, rank in _peaks(closed):
            centre, size = centres[bearing, rank], _RADII[rank]
            if closed[bearing, rank] - _closedness(self.usual / edge, np.array([centre]), np.array([size]))[0] < _NEW:
                continue
            earlier = [each for each in sightings if _apart(each.bearing, bearing) <= _SAME_PLACE]
            sightings = [each for each in sightings if each not in earlier]
            exact = _exact_rank(closed[bearing], rank)
            first = min([exact, *(each.first for each in earlier)])
            if exact >= max(first + _GROWTH, _BORN):
                bud = _outlined(grey, centre, size, _edge_radii(grey, 0, reach, _BEARINGS) - reach)
                chance = np.interp(closed[bearing, rank], (_CLOSED, _SURE), (0.55, 0.95))
                return Budding(usual, self.stir), Field(view.grid, np.where(inside, -CERTAIN, bud)), float(chance)
            if first <= _FIRST:
                seen.append(Sighting(bearing, first))
        seen += [Sighting(each.bearing, each.first, 1) for each in sightings if not each.missed]
        return Budding(usual, self.stir, tuple(seen)), None, 0


def _at(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    x, y = ((part * _SAMPLES + _HALF).astype(np.float32).reshape(1, -1) for part in (points.real, points.imag))
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).reshape(points.shape)


def _closedness(grey: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """How far the image rises across each circle, where it does so least. A bud may be somewhat oval."""
    within, on, beyond = (_at(grey, centres[..., None] + way * radii[:, None] * _RAYS) for way in (0.6, 1.05, 1.3))
    return np.sort(np.maximum(on, beyond) - within)[..., :_WEAKEST].mean(axis=-1)


def _peaks(closed: np.ndarray) -> list[tuple[int, int]]:
    """(bearing, rank) of each circle that is the best of any size in its place."""
    best = closed.max(axis=1)
    around = np.max([np.roll(best, by) for by in range(-_SAME_PLACE, _SAME_PLACE + 1)], axis=0)
    return [(k, int(closed[k].argmax())) for k in np.flatnonzero((best == around) & (best > _CLOSED)).tolist()]


def _exact_rank(closed: np.ndarray, best: int) -> float:
    """Between the ranks, by how well the radii on either side fit."""
    weights = np.maximum(closed - _NEAR_BEST * closed[best], 0) * (np.abs(np.arange(len(closed)) - best) <= 1)
    return float(np.average(np.arange(len(closed)), weights=weights))


def _apart(first: int, second: int) -> int:
    return min((first - second) % len(_BEARINGS), (second - first) % len(_BEARINGS))


def _edge_radii(grey: np.ndarray, centre: complex, radii: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Where the image rises most steeply along each ray, near `radii`."""
    along = radii[:, None] + np.linspace(-0.2, 0.2, 17)
    steepest = np.diff(_at(grey, centre + rays[:, None] * along)).argmax(axis=1)
    return along[np.arange(len(rays)), steepest]


def _outlined(grey: np.ndarray, centre: complex, radius: float, beyond: np.ndarray) -> np.ndarray:
    """Log-odds of the oval that follows the bud's edge as the mother's outline does hers, which lies `beyond` it."""
    radii = _edge_radii(grey, centre, np.full(len(_BEARINGS), 1.1 * radius), _BEARINGS) - np.median(beyond)
    radii = np.clip(radii, 0.8 * np.median(radii), 1.25 * np.median(radii))
    oval = np.fft.irfft(np.fft.rfft(radii)[:3], len(radii))
    rows, columns = (np.indices(grey.shape) - _HALF) / _SAMPLES
    offsets = columns + 1j * rows - centre
    depth = np.interp(np.angle(offsets), np.angle(_BEARINGS), oval, period=2 * np.pi) - np.abs(offsets)
    return np.clip(2 * _SAMPLES * depth, -CERTAIN, CERTAIN).astype(np.float32)
