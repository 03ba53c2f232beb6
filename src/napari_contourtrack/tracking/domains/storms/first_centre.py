"""A storm on a keyframe: its scale and its centre, from that frame alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.tracking.domains.storms.clouds import CentreSigns, Clouds
from napari_contourtrack.tracking.domains.storms.motion import CENTRE, SEEN, Belief
from napari_contourtrack.tracking.domains.storms.pattern import Pattern
from napari_contourtrack.tracking.domains.storms.resumption import Resumption
from napari_contourtrack.tracking.domains.storms.scale import StackScale

SHARPNESS = 14.0  # the log-likelihood of a score of 1, on a frame whose clouds are all new
_TRACED = 0.15  # the unroundness from which an outline surely follows the cloud, and is no circle around the centre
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
    """

    clouds: Clouds
    signs: CentreSigns
    drawn: Belief
    belief: Belief
    pattern: Pattern

    @property
    def centre(self) -> Centre:
        place, variance = self.belief.expects(CENTRE)
        return Centre.of(place / self.clouds.pixel_km, variance / self.clouds.pixel_km.prod())

    @classmethod
    def resumed(cls, key: Keyframe, known: Resumption) -> FirstCentre:
        """Of an outline that was tracked, and not drawn."""
        clouds = replace(Clouds.of(key, known.pixel_km, None), cold_is_high=known.cold_is_high)
        centre = np.array([key.outline.centre])  # on a global grid, it may since be counted from the other edge
        belief = replace(known.belief, mean=np.vstack([centre * known.pixel_km, known.belief.mean[1:]]))
        return cls(clouds, clouds.centre_signs(key.frame, centre), belief, belief, known.pattern)

    @classmethod
    def of(cls, key: Keyframe, scale: StackScale) -> FirstCentre:
        given, radius = key.outline.centre, key.place.size / math.sqrt(math.pi)
        middle = key.place.centre if given is None else np.array(given)
        clouds = Clouds.of(key, scale.pixel_km(key.frame.index, middle, radius), scale.value_unit)
        km = clouds.pixel_km
        unround = unroundness(key)
        doubt = _CLICK_KM if given else radius * math.sqrt(km.prod()) * (_DISC_DOUBT + _SHAPE_DOUBT * unround)
        search = clouds.grid_around(middle[None], _SEARCH_KM + doubt)
        places = search.to_frame(np.indices(search.shape).reshape(2, -1).T) * km
        signs, away = clouds.centre_signs(key.frame, places / km), np.square(places - middle * km).sum(axis=1)

        def chances(pattern: Pattern, doubt: float) -> np.ndarray:
            variance = doubt**2 + replace(pattern, eye=0.0).offset_km ** 2
            return softmax(SHARPNESS * pattern.scores(signs, places) + log_chance(away / variance))

        pattern = Pattern.upright()
        for _ in range(2):  # the shear is measured around the cold cloud, and says where that is
            pattern = pattern.after(math.inf, signs, places, chances(pattern, doubt))
        if not given:
            doubt = math.hypot(doubt, *(min(unround / _TRACED, 1) * pattern.displacement_km))
        drawn = Belief.at(middle * km, doubt, pattern.offset_km)
        if given:
            return cls(clouds, signs, drawn, drawn, pattern)
        weights = chances(pattern, doubt)
        seen = weights @ places
        spread = float(weights @ np.square(places - seen).mean(axis=1))
        return cls(clouds, signs, drawn, drawn.given(SEEN, seen, spread), pattern)


def log_chance(squares: np.ndarray) -> np.ndarray:
    """Of misses in the plane, given as their squares over the variance."""
    return -(TAILS / 2 + 1) * np.log1p(squares / TAILS)


def unroundness(key: Keyframe) -> float:
    """One minus the overlap with the disc of the same middle and area."""
    rows, columns = key.pixels.grid.axes
    disc = np.hypot(rows - key.place.centre[0], columns - key.place.centre[1]) < key.place.size / math.sqrt(math.pi)
    return misfit(key.pixels.values > 0, disc)
