"""All regions of a film, numbered through, and what is usual among them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from napari_contourtrack.tracking.linking.regions import MEASURES, Region, Regions, contrast_of, shared_pixels
from napari_contourtrack.tracking.linking.repairs import repairs

_VOTERS, _NEIGHBOURS = 200, 12
_AGREEING, _LEAST_AGREEING = 0.3, 3  # widths within which two steps are the same, and the regions that must take one


@dataclass(frozen=True)
class Usual:
    """Medians: a region's width and `fill`, its step in widths, and the changes in its log area and log light."""

    width: float
    fill: float
    step: float
    area_change: float
    light_change: float


class Film:
    """Frames are added in rising order, with none left out. `drifts` say how far the field has moved on each.

    `joining` is what it costs to join regions, beyond the usual.
    """

    def __init__(self, shape: tuple[int, int], joining: float = 0.0) -> None:
        self._joining = joining
        self.shape, self.frames, self.drifts = shape, list[Regions](), list[complex]()
        self._changes: list[np.ndarray] = []

    def add(self, frame: int, regions: Iterable[Region], image: np.ndarray, repair: bool = True) -> None:
        regions = list(regions)
        contrast = contrast_of(image, regions)
        now = Regions(frame, self.shape, regions, contrast)
        before = self.frames[-1].measures if self.frames else np.zeros(0, MEASURES)
        shift = _shift(before, now.measures)
        drift = shift + (self.drifts[-1] if self.drifts else 0)
        self._changes.append(_changes(before, now.measures, shift))
        earlier = [(each, drift - then) for each, then in zip(self.frames[:-3:-1], self.drifts[:-3:-1], strict=True)]
        if repair and (made := repairs(now, earlier, self._joining)):
            now = Regions(frame, self.shape, regions + made, contrast)
        self.frames.append(now)
        self.drifts.append(drift)

    @cached_property
    def starts(self) -> np.ndarray:
        """The number of each frame's first region, and at last the count of all."""
        return np.cumsum([0, *map(len, self.frames)])

    @cached_property
    def regions(self) -> list[Region]:
        return [region for each in self.frames for region in each.regions]

    @cached_property
    def measures(self) -> np.ndarray:
        """Their centres are those in a field that does not drift."""
        measures = np.concatenate([each.measures for each in self.frames])
        measures["centre"] -= np.repeat(self.drifts, np.diff(self.starts))
        return measures

    @cached_property
    def usual(self) -> Usual:
        width, changes = _width(self.measures), np.concatenate(self._changes)
        step, area, light = np.median(changes, axis=0) if len(changes) else (0.1 * width, 0.05, 0.05)
        return Usual(width, float(np.median(self.measures["fill"])), step / width, area, light)

    @cached_property
    def overlaps(self) -> sparse.csr_array:
        """The pixels that each two regions of one frame share."""
        return sparse.csr_array(sparse.block_diag([each.overlaps for each in self.frames]))

    @cached_property
    def contacts(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([each.contacts for each in self.frames]))

    def shared(self, before: np.ndarray, after: np.ndarray, shift: complex) -> sparse.csr_array:
        """The pixels that each of some regions, once shifted, shares with each of others."""
        first, second = ([self.regions[k] for k in numbers.tolist()] for numbers in (before, after))
        return shared_pixels(first, second, self.shape, shift)


def points(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places.real, places.imag])


def _width(measures: np.ndarray) -> float:
    return float(np.sqrt(4 / np.pi * np.median(measures["area"])))


def _shift(before: np.ndarray, now: np.ndarray) -> complex:
    """The step that most regions have in common, where the stage has jumped or the cells flow. Otherwise 0."""
    if min(len(before), len(now)) < _LEAST_AGREEING:
        return 0
    voters, reach = before["centre"][:: math.ceil(len(before) / _VOTERS)], _AGREEING * _width(before)
    nearest = KDTree(points(now["centre"])).query(points(voters), min(_NEIGHBOURS, len(now)))[1]
    steps = (now["centre"][nearest] - voters[:, None]).ravel()
    votes = KDTree(points(steps)).query_ball_point(points(steps), reach, return_length=True)
    if votes.max() < max(_LEAST_AGREEING, len(voters) / 2, 1.5 * np.count_nonzero(np.abs(steps) < reach)):
        return 0
    best = steps[np.where(votes >= 0.8 * votes.max(), np.abs(steps), np.inf).argmin()]  # in a lattice, many steps fit
    return complex(steps[np.abs(steps - best) < 2 * reach].mean())


def _changes(before: np.ndarray, now: np.ndarray, shift: complex) -> np.ndarray:
    if not (len(before) and len(now)):
        return np.zeros((0, 3))
    steps, nearest = KDTree(points(now["centre"])).query(points(before["centre"] + shift))
    return np.column_stack([steps, *(np.abs(np.log(now[name][nearest] / before[name])) for name in ("area", "light"))])
