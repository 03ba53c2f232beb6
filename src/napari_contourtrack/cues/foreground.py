"""What moves against the background, as Shao, Porikli and Chellappa (section 4) use it: regions, and edges."""

import numpy as np

from napari_contourtrack.cues.background import Background, BackgroundCue
from napari_contourtrack.imaging.affine import translation, warped_by
from napari_contourtrack.imaging.features import blurred
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.motion.prediction import Prediction

_NOISE = 0.015  # a change in intensity that means nothing
_SIGMAS = 3  # nor does one of so many times the typical change
_RIM, _CLEAR = 1.5, 4  # samples from the outline: that are on it, and beyond which all is taken for background
_LEAST_SAMPLES = 20
_LEAST_CONTRAST, _MOST_TRUST = 0.2, 0.9  # the outline must move this much more than the rest; an edge always counts

_VARIANCE_PER_MEDIAN, _LEAST_DEVIATION = 3.0, 0.03  # of the background about its picture
_MATCH = 6.63  # the squared distance, in variances, within which 99% of a Gaussian lies
_HITS = 0.92  # the share of an object that differs from the ground behind it; measured, it would fall with every leak
_LEAST_ALARMS, _USELESS = 0.02, 0.4  # shares of false alarms: always assumed, and at which the picture drops out
_UNLIKE, _FOLLOWING = 1.3, 2.0  # weights beside the looks, since neighbouring samples are not independent
_SUREST_FOLLOWING = 2.0
_STEADY = 1.2  # a fixed camera is assumed unless it leaves this much more change than a moving one


class ForegroundCue(BackgroundCue):
    """Judges by the same background, but assumes how often an object differs from it rather than counting that.

    With `following`, what the object's motion explains better than the camera's counts too.
    """

    still_rate = 0.04  # what the outline has missed of someone who stands still must not become background at once

    def __init__(self, examples: Examples, following: bool = True) -> None:
        super().__init__(examples)
        self._following = following

    def camera(self, prediction: Prediction) -> np.ndarray:
        """Flow is a guess where the background is plain, so a moving camera must also explain the change better."""
        now, moving, fixed = prediction.now, super().camera(prediction), translation(prediction.pair.lead)
        outside = (now.distance < -_CLEAR) & now.seen
        if np.array_equal(moving, fixed) or not outside.any():
            return moving
        colours, before = now.looks[..., : self.colours], prediction.pair.before[..., : self.colours]
        if_fixed, if_moving = (
            np.sqrt(_squared_change(colours, before, each)[outside]).mean() for each in (fixed, moving)
        )
        return fixed if if_fixed <= _STEADY * if_moving else moving

    def score(self, memory: Background, prediction: Prediction) -> tuple[Background, np.ndarray]:
        memory, now = self.followed(memory, prediction), prediction.now
        colours, picture = now.looks[..., : self.colours], memory.picture.values
        squares, known = np.square(colours - picture[..., :-1]).mean(axis=2), memory.known
        outside = (now.distance < -_CLEAR) & now.seen & known
        log_odds = np.zeros_like(squares)
        if np.count_nonzero(outside) >= _LEAST_SAMPLES:
            variance = _VARIANCE_PER_MEDIAN * np.median(squares[outside]) + _LEAST_DEVIATION**2
            chance = 1 - np.exp(-np.square(np.minimum(squares / (_MATCH * variance), 5)))
            log_odds += _UNLIKE * known * _verdict(chance, (now.distance > 0) & known, outside)
        if self._following and prediction.own_flow is not None:
            before = prediction.pair.before[..., : self.colours]
            by_camera, by_object = (
                blurred(np.sqrt(_squared_change(colours, before, motion)), _RIM) + _NOISE
                for motion in (memory.camera, translation(prediction.own_flow))
            )
            # Plain ground that the object has just left has changed too, and fits any motion.
            left = (warped_by(prediction.pair.before, memory.camera, now.grid.shape)[..., 3] > 0) & (
                now.distance < _RIM
            )
            most = np.float32(_SUREST_FOLLOWING) * ~left
            log_odds += _FOLLOWING * np.log(by_camera / by_object).clip(-_SUREST_FOLLOWING, most)
        return memory, log_odds


def motion_mask(now: np.ndarray, before: np.ndarray, camera: np.ndarray) -> np.ndarray:
    """From 0 where a sample has changed no more than by noise, to 1. `camera` maps the samples to those `before`."""
    square = blurred(_squared_change(now, before, camera), 1.0)
    return square / (square + _SIGMAS**2 * float(np.median(square[::3, ::3])) + _NOISE**2)


def edge_weights(prediction: Prediction, colours: int, camera: np.ndarray) -> np.ndarray:
    """From 0 to 1, how much an edge counts; 1 everywhere if motion does not single the object out."""
    now = prediction.now
    mask = motion_mask(now.looks[..., :colours], prediction.pair.before[..., :colours], camera)
    rim, outside = (np.abs(now.distance) < _RIM) & now.seen, (now.distance < -_CLEAR) & now.seen
    if min(np.count_nonzero(rim), np.count_nonzero(outside)) < _LEAST_SAMPLES:
        return np.ones_like(mask)
    trust = np.clip(2 * (mask[rim].mean() - mask[outside].mean() - _LEAST_CONTRAST), 0, _MOST_TRUST)
    return 1 - trust * (1 - mask)


def _squared_change(now: np.ndarray, before: np.ndarray, motion: np.ndarray) -> np.ndarray:
    difference = now - warped_by(before, motion, (now.shape[0], now.shape[1]), repeat_edge=True)
    return np.einsum("ijk,ijk->ij", difference, difference)


def _verdict(chance: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray | float:
    """The chance of not being background as log-odds, by how often it errs outside the outline."""
    alarms = max(chance[outside].mean(), _LEAST_ALARMS)
    if np.count_nonzero(inside) < _LEAST_SAMPLES or alarms >= min(chance[inside].mean(), _USELESS):
        return 0.0
    ratio = (_HITS * chance + (1 - _HITS) * (1 - chance)) / (alarms * chance + (1 - alarms) * (1 - chance))
    return np.log(ratio) * (1 - alarms / _USELESS)
