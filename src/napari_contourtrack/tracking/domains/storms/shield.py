"""The cloud shield that belongs to a centre: what the method found, held to the cold cloud around that centre."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.tracking.domains.storms.clouds import Clouds
from napari_contourtrack.tracking.domains.storms.first_centre import unroundness

_SAMPLES = 20  # per radius
_REACH = 2.2  # radii beyond the keyframe's farthest point: the most that a shield spreads
_NECK = 0.25  # radii: cloud that hangs on by less than twice this is another system
_CORE = 0.4  # radii around the centre that belong to the storm, even where they lie bare
_COLD_STEP = 0.15  # of coldness beyond the edge's, from which cloud is clearly in or out
_COLD_WEIGHT = 3.0  # the most log-odds that the cold cloud has; the method has a third of it
_PULL = 6.0  # log-odds per radius towards the centre, for an outline that follows no edge
_LEAST_TRACED = 0.3
_MOST_CHANGE = 8.0  # of the cold cloud's area, up or down
_GROWTH_H = 1.0  # how long the area takes to follow
_BISECTIONS = 9


@dataclass(frozen=True)
class Shield:
    """What a keyframe says. Lengths and areas are in pixels.

    Attributes:
        reach: From the centre to the farthest point.
        edge: The coldness along the outline.
        cold_area: Of the storm's cloud that is colder than that.
        traced: Near 1 if the outline follows the edge of that cloud, and then its area follows the cloud's too.
            A circle drawn within a larger shield says only how much of it is meant.
    """

    area: float
    reach: float
    edge: float
    cold_area: float = 1.0
    traced: float = 1.0

    @classmethod
    def of(cls, key: Keyframe, centre: Centre, clouds: Clouds) -> Shield:
        reach = max(float(np.hypot(*(ring - centre.point).T).max()) for ring in key.outline.rings)
        area = key.place.size**2
        sky = _Sky.of(key.frame, centre, cls(area, reach, 0.0), clouds)
        inside = key.mask_on(sky.grid)
        rim = (np.abs(signed_distance(inside)) <= 1) & sky.seen
        edge = float(np.median(sky.coldness[rim])) if rim.any() else 0.5
        cold = sky.cold_cloud(edge)
        by_disc, by_cloud = unroundness(key), misfit(inside, cold)
        traced = _LEAST_TRACED + (1 - _LEAST_TRACED) * by_disc**2 / (by_disc**2 + by_cloud**2 + 1e-4)
        return cls(area, reach, edge, cold.sum() * sky.grid.step**2, traced)

    @property
    def radius(self) -> float:
        return math.sqrt(self.area / math.pi)

    @property
    def farthest(self) -> float:
        return self.reach + _REACH * self.radius

    def towards(self, other: Shield, share: float) -> Shield:
        return Shield(*(own + share * (vars(other)[name] - own) for name, own in vars(self).items()))

    def found(self, frame: Frame, centre: Centre, clouds: Clouds, by_method: Field, area: float, hours: float) -> Field:
        """The log-odds of the shield, `hours` after it had this `area`."""
        sky = _Sky.of(frame, centre, self, clouds)
        cell = sky.grid.step**2
        if sky.seen[sky.away < 1].mean() > 0.5:
            change = np.clip(sky.cold_cloud(self.edge).sum() * cell / self.cold_area, 1 / _MOST_CHANGE, _MOST_CHANGE)
            area *= (self.area * change**self.traced / area) ** -math.expm1(-hours / _GROWTH_H)
        radius = math.sqrt(area / math.pi) / self.radius
        log_odds = _COLD_WEIGHT * np.tanh((sky.coldness - self.edge) / _COLD_STEP) * sky.seen
        log_odds += np.clip(by_method.on(sky.grid, -CERTAIN), -_COLD_WEIGHT, _COLD_WEIGHT) / 3
        log_odds += _PULL * max(1 - self.traced, 0.1) * (1 - sky.away / radius)
        core = _SAMPLES * (min(max(_CORE * radius, centre.error / self.radius), 2 * _CORE * radius) - sky.away)

        def own(bias: float) -> np.ndarray:
            return sky.with_centre(np.maximum(log_odds + bias, core) > 0)

        low, high = -CERTAIN, CERTAIN
        for _ in range(_BISECTIONS):
            bias = (low + high) / 2
            low, high = (bias, high) if own(bias).sum() * cell < area else (low, bias)
        firmness = np.clip(np.abs(np.maximum(log_odds + low, core)), 1e-3, CERTAIN)
        return Field(sky.grid, np.where(own(low), firmness, -firmness).astype(np.float32))


@dataclass(frozen=True, eq=False)
class _Sky:
    """The coldness around a centre. `away` is each sample's distance from it, and `neck` in samples, by the radius."""

    grid: Grid
    coldness: np.ndarray
    seen: np.ndarray
    away: np.ndarray
    neck: int

    @classmethod
    def of(cls, frame: Frame, centre: Centre, shield: Shield, clouds: Clouds) -> _Sky:
        step = max(shield.radius / _SAMPLES, shield.farthest / (8 * _SAMPLES), 1.0)
        half = math.ceil(shield.farthest / step) + 1
        grid = Grid(round(centre.row) - half * step, round(centre.column) - half * step, step, (2 * half + 1,) * 2)
        coldness, seen = clouds.coldness(frame, grid)
        rows, columns = grid.axes
        away = np.hypot(rows - centre.row, columns - centre.column)
        away[half, half] = 0
        seen &= away < shield.farthest
        neck = round(_NECK * shield.radius / step)
        return cls(grid, cv2.GaussianBlur(coldness, (0, 0), 1.0), seen, away / shield.radius, neck)

    def cold_cloud(self, edge: float) -> np.ndarray:
        """The cloud colder than `edge` that reaches near the centre, without what hangs on by a neck."""
        core = self.away < _CORE
        cold = ((self.coldness > edge) & self.seen | core).astype(np.uint8)
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * self.neck + 1,) * 2)
        bodies = cv2.connectedComponents(cv2.erode(cold, disc))[1]
        near = np.isin(bodies, np.setdiff1d(bodies[self.away < 1], 0)).astype(np.uint8)
        return np.asarray(ndimage.binary_fill_holes(cv2.dilate(near, disc, iterations=2) & cold | core))

    def with_centre(self, mask: np.ndarray) -> np.ndarray:
        """The part that holds the centre, with its eye and other holes."""
        parts = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)[1]
        outside = np.pad(parts != parts.flat[self.away.argmin()], 1, constant_values=True)
        return cv2.connectedComponents(outside.view(np.uint8))[1][1:-1, 1:-1] != 1
