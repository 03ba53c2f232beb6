"""The cues that set a moving object apart from its background. Each fades where it does not fit the prediction."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.affine import IDENTITY, affine_of_flow, inverse
from napari_contourtrack.cues.background import Background, motion_mask, stabilised_change
from napari_contourtrack.methods.spline_common.lens import Sight
from napari_contourtrack.methods.spline_common.scene import Scene, flow_between
from napari_contourtrack.model.field import Grid

_CLEAR = 4  # samples from the outline beyond which all is taken for background
_LEAST_SAMPLES = 20
_HITS = 0.92  # the share of an object that differs from the ground behind it; measured, it would fall with every leak
_LEAST_ALARMS = 0.02
_USELESS = 0.4  # the share of false alarms at which the background model drops out
_FOREGROUND = 0.8  # weights beside the looks, since neighbouring samples are not independent
_FOLLOWING = 2.0
_NOISE = 0.02  # a change in intensity that means nothing
_STEADY = 1.2  # a fixed camera is assumed unless it leaves this much more change than a moving one


@dataclass(frozen=True, eq=False)
class Stillness:
    """What the background tells of a new frame.

    Attributes:
        camera: The background's affine map from the new frame's samples to those of `Scene.before`.
        background: The model, brought onto the new frame's samples.
        foreground: Log-odds that a sample is the object's; 0 where nothing can be told.
        moving: From 0 to 1, how much an edge here counts; 1 everywhere if motion does not single the object out.
    """

    camera: np.ndarray
    background: Background
    foreground: np.ndarray
    moving: np.ndarray

    @classmethod
    def of(cls, background: Background, last: Grid, scene: Scene, depth: np.ndarray) -> Stillness:
        """`background` lies on the grid `last`, and `depth` is the signed distance of the predicted outline."""
        sight, origin = scene.sight, scene.origin
        outside = (depth < -_CLEAR) & sight.seen
        camera, change = _camera(scene, outside)
        to_last = camera * origin.step / last.step
        to_last[:, 2] += last.from_frame(np.array([origin.top, origin.left]))
        background = background.resampled(to_last, sight.grid.shape)
        foreground = _FOREGROUND * _unlike(background.foreground(sight.pixels), depth > 0, outside)
        if scene.flow is not None:
            foreground += _FOLLOWING * _following(
                change, stabilised_change(sight.pixels, scene.before, inverse(scene.motion))
            )
        mask = motion_mask(change)
        contrast = _mean(mask, (np.abs(depth) < 1.5) & sight.seen, 0) - _mean(mask, outside, 1)
        trust = float(np.clip(2 * (contrast - 0.2), 0, 0.9))
        return cls(camera, background, foreground * sight.seen, 1 - trust * (1 - mask))


def learned(background: Background, sight: Sight, depth: np.ndarray) -> Background:
    """The model once it has seen all that lies clear of the object."""
    return background.updated(sight.pixels, sight.seen & (depth < -_CLEAR / 2))


def _camera(scene: Scene, outside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The background's motion, and the change that it leaves unexplained."""
    sight, fixed = scene.sight, IDENTITY.copy()
    fixed[:, 2] = scene.origin.from_frame(np.array([sight.grid.top, sight.grid.left]))
    flow = flow_between(scene.before, sight) if scene.flow is None else scene.flow
    moving = inverse(affine_of_flow(flow, outside & ~scene.inside))
    if_fixed, if_moving = (stabilised_change(sight.pixels, scene.before, camera) for camera in (fixed, moving))
    # Flow is a guess where the background is plain.
    steady = _mean(if_fixed, outside, 0) <= _STEADY * _mean(if_moving, outside, 0)
    return (fixed, if_fixed) if steady else (moving, if_moving)


def _unlike(chance: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """The background model's verdict as log-odds, by how often it errs outside the prediction."""
    known = np.isfinite(chance)
    alarms = max(_mean(chance, outside & known, 1), _LEAST_ALARMS)
    if alarms >= min(_mean(chance, inside & known, 0), _USELESS):
        return np.zeros_like(chance)
    ratio = (_HITS * chance + (1 - _HITS) * (1 - chance)) / (alarms * chance + (1 - alarms) * (1 - chance))
    return np.where(known, np.log(ratio) * (1 - alarms / _USELESS), 0)


def _following(with_camera: np.ndarray, with_object: np.ndarray) -> np.ndarray:
    """Log-odds that a sample moves with the object, from the change that each of the two motions leaves there."""
    camera, own = (cv2.GaussianBlur(change, (0, 0), 1.5) + _NOISE for change in (with_camera, with_object))
    return np.log(camera / own).clip(-2, 2)


def _mean(values: np.ndarray, where: np.ndarray, otherwise: float) -> float:
    return float(values[where].mean()) if np.count_nonzero(where) >= _LEAST_SAMPLES else otherwise
