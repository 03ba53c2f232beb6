"""A storm's cloud pattern, and where it puts the centre.

Wind shear blows the cold cloud to one side, and clears the other. The centre then lies upwind of the place that the
cold cloud seems to turn about, near that cloud's sharp edge, where the curve of the low clouds shows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.tracking.domains.storms.clouds import CentreSigns, values_at
from napari_contourtrack.tracking.domains.storms.motion import news

_EVEN, _ONE_SIDED = 0.1, 0.25  # lopsidedness: that of an upright storm among other cloud, and that of strong shear
_DISPLACEMENT_KM = 100.0  # of the cold cloud's centre, under strong shear
_EDGE_KM, _EDGE_WEIGHT, _LOW_CLOUD_WEIGHT = 50.0, 0.5, 2.0
_LOOSE, _TIGHT = 0.3, 0.45  # winding: that of a storm whose clouds hardly curve, and that of a hurricane with no eye
_CLEAR_EYE = 0.1  # the depth from which an eye is beyond doubt, and so the storm stands upright
_DEEP_EYE = 0.3  # a shallower eye is ragged, and marks the centre less well
_MEMORY_H = 6.0  # single clouds come and go faster than the pattern changes
_CUT_OFF = 0.8  # of a storm's surroundings: with less in view, the frame's edge would pass for shear
_UNSEEN_WINDING = 0.65  # of the storm's own: what was not observed may hold it, but must not attract it

# How far the centre that the clouds show usually lies from the true one, per axis.
_EYE_OFFSET_KM, _EYELESS_OFFSET_KM, _WEAK_OFFSET_KM = 6.8, 38.0, 65.0

_BEARINGS = np.linspace(0, 2 * np.pi, 36, endpoint=False)
_DIRECTIONS = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])
_RADII_KM = np.linspace(150, 450, 10)
_RING_KM = (_DIRECTIONS[:, None] * _RADII_KM[:, None]).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Pattern:
    """
    Attributes:
        lopsided: The mean direction of the cold cloud around the storm, as (row, column): 0 if it is even all round.
        eye: The depth of the eye.
        winding: The storm's own score, as in `CentreSigns.cold_cloud`.
    """

    lopsided: np.ndarray
    eye: float = 0.0
    winding: float = 0.0

    @classmethod
    def upright(cls) -> Pattern:
        return cls(np.zeros(2))

    def after(self, hours: float, signs: CentreSigns, places_km: np.ndarray, chances: np.ndarray) -> Pattern:
        """With what a frame shows, on which the centre lies at one of (n, 2) places with these chances."""
        km = signs.pixel_km
        clouds = places_km + self.displacement_km
        seen = float(chances @ values_at(signs.seen_around, clouds / km))
        winding = float(chances @ values_at(signs.cold_cloud, clouds / km))
        eye = float(chances @ values_at(signs.eye, places_km / km))
        lopsided = _lopsidedness(signs, chances @ clouds)
        share = -math.expm1(-hours / _MEMORY_H)
        in_view = max(seen - _CUT_OFF, 0) / (1 - _CUT_OFF)
        return Pattern(
            self.lopsided + share * in_view * (lopsided - self.lopsided),
            self.eye + news(hours) * (eye - self.eye),
            self.winding + share * (winding - seen * self.winding),
        )

    @property
    def shear(self) -> float:
        """From 0 for none to 1 for strong."""
        by_clouds = np.clip((np.hypot(*self.lopsided) - _EVEN) / (_ONE_SIDED - _EVEN), 0, 1)
        return float(by_clouds * max(1 - self.eye / _CLEAR_EYE, 0))

    @property
    def displacement_km(self) -> np.ndarray:
        """From the centre to where the cold cloud seems to turn."""
        return _DISPLACEMENT_KM * self.shear * self._downwind

    @property
    def offset_km(self) -> float:
        """The usual error of the place with the best score, per axis."""
        looseness = np.clip((_TIGHT - self.winding) / (_TIGHT - _LOOSE), 0, 1)
        weakness = max(math.sqrt(self.shear), looseness)
        eyeless = _EYELESS_OFFSET_KM + weakness * (_WEAK_OFFSET_KM - _EYELESS_OFFSET_KM)
        return float(eyeless * (_EYE_OFFSET_KM / eyeless) ** min(self.eye / _DEEP_EYE, 1))

    def scores(self, signs: CentreSigns, places_km: np.ndarray) -> np.ndarray:
        """How much each of (n, 2) places looks like the centre of this storm."""
        km = signs.pixel_km
        points, clouds = places_km / km, (places_km + self.displacement_km) / km
        scores = values_at(signs.cold_cloud, clouds) + values_at(signs.eye, points)
        scores += _UNSEEN_WINDING * self.winding * (1 - values_at(signs.seen_around, clouds))
        if not self.shear:
            return scores
        across = _EDGE_KM * self._downwind / km
        edge = values_at(signs.coldness, points + across) - values_at(signs.coldness, points - across)
        return scores + self.shear * (_EDGE_WEIGHT * edge + _LOW_CLOUD_WEIGHT * values_at(signs.low_cloud, points))

    @property
    def _downwind(self) -> np.ndarray:
        return self.lopsided / (np.hypot(*self.lopsided) + 1e-9)


def _lopsidedness(signs: CentreSigns, place_km: np.ndarray) -> np.ndarray:
    ring = values_at(signs.coldness, (place_km + _RING_KM) / signs.pixel_km)
    by_direction = np.clip(ring, 0, 1).reshape(len(_DIRECTIONS), -1) @ _RADII_KM
    return by_direction @ _DIRECTIONS / (by_direction.sum() + 1e-6)
