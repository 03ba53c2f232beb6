"""A storm on a keyframe: its scale and its centre, from that frame alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.tracking.domains.storms.clouds import CentreSigns, Clouds, values_at
from napari_contourtrack.tracking.domains.storms.motion import CENTRE, SEEN, Belief
from napari_contourtrack.tracking.domains.storms.scale import StackScale

SHARPNESS = 14.0  # the log-likelihood of a score of 1, on a frame whose clouds are all new
_EYE_OFFSET_KM, _EYELESS_OFFSET_KM = 7.0, 30.0  # how far the clouds' centre usually lies from the true one, per axis
_CLEAR_EYE = 0.1  # the depth from which an eye is beyond doubt
_MOST_SHEAR = 3.0
_CLICK_KM = 5.0
_DISC_DOUBT, _SHAPE_DOUBT = 0.15, 0.5  # in radii: of a disc's middle as the centre, and more the less round it is
_SEARCH_KM = 300.0  # beyond that doubt: as far as shear carries the cold cloud
TAILS = 4  # Student's degrees of freedom: storms turn sharply, and their clouds re-form elsewhere


@dataclass(frozen=True, eq=False)
class FirstCentre:
    """
    Attributes:
        drawn: What the user's outline or click says, in kilometres from the frame's corner.
        belief: The same, with what the clouds say of an outline's centre.
        eye: The depth of the eye.
        shear: How many times the usual offset this storm has while it shows no eye.
    """

    clouds: Clouds
    signs: CentreSigns
    drawn: Belief
    belief: Belief
    eye: float
    shear: float

    @property
    def centre(self) -> Centre:
        place, variance = self.belief.expects(CENTRE)
        return Centre.of(place / self.clouds.pixel_km, variance / self.clouds.pixel_km.prod())

    @classmethod
    def of(cls, key: Keyframe, scale: StackScale) -> FirstCentre:
        given, radius = key.outline.centre, key.place.size / math.sqrt(math.pi)
        middle = key.place.centre if given is None else np.array(given)
        clouds = Clouds.of(key, scale.pixel_km(key.frame.index, middle, radius))
        km = clouds.pixel_km
        doubt = _CLICK_KM if given else radius * math.sqrt(km.prod()) * (_DISC_DOUBT + _SHAPE_DOUBT * unroundness(key))
        search = clouds.grid_around(middle[None], _SEARCH_KM + doubt)
        points = search.to_frame(np.indices(search.shape).reshape(2, -1).T)
        signs, away = clouds.centre_signs(key.frame, points), np.square((points - middle) * km).sum(axis=1)
        weights = SHARPNESS * values_at(signs.score, points) + log_chance(away / (doubt**2 + _EYELESS_OFFSET_KM**2))
        weights = np.exp(weights - weights.max())
        weights /= weights.sum()
        eye = float(weights @ values_at(signs.eye, points))
        seen = weights @ points * km
        shear = shear_of(np.square(seen - middle * km).mean() / 2 - doubt**2)
        drawn = Belief.at(middle * km, doubt, usual_offset(eye, shear))
        if given:
            return cls(clouds, signs, drawn, drawn, eye, shear)
        spread = float(weights @ np.square(points * km - seen).mean(axis=1))
        return cls(clouds, signs, drawn, drawn.given(SEEN, seen, spread), eye, shear)


def usual_offset(eye: float, shear: float) -> float:
    """In km, for a storm with an eye of this depth."""
    eyeless = shear * _EYELESS_OFFSET_KM
    return float(eyeless * (_EYE_OFFSET_KM / eyeless) ** min(eye / _CLEAR_EYE, 1))


def shear_of(square: float) -> float:
    """From the offset's mean square per axis."""
    return min(math.sqrt(max(square / _EYELESS_OFFSET_KM**2, 1)), _MOST_SHEAR)


def log_chance(squares: np.ndarray) -> np.ndarray:
    """Of misses in the plane, given as their squares over the variance."""
    return -(TAILS / 2 + 1) * np.log1p(squares / TAILS)


def unroundness(key: Keyframe) -> float:
    """One minus the overlap with the disc of the same middle and area."""
    rows, columns = key.pixels.grid.axes
    disc = np.hypot(rows - key.place.centre[0], columns - key.place.centre[1]) < key.place.size / math.sqrt(math.pi)
    return misfit(key.pixels.values > 0, disc)
