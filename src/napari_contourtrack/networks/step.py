"""What the step network is shown in order to carry an outline to the next frame. Training and tracking share this."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.batches import Staged, alone
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.flow import pulled, staged_flow
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.planes import BRIGHTNESS, ODDS, Planes

CHANNELS = len(STEP.inputs)
SIDES = (32, 40, 48, 56, 64, 80)  # of the square crops that the network has learnt on, in samples

_BOXES, _SIZES = 1.3, 2.0  # a crop's side, at least: in sides of the object's box, and in its sizes
_LEAST_PIXELS = 20
_ZOOM = 0.8  # a small object gets a small crop, of this many samples to a pixel, which is quicker
_SMALLEST_SIDE, _LARGEST_SIDE = 40, 64
_KEY_SIDE = 64
_GOAL_REACH = 1.6  # crops: the object may be larger than at its goal
_FLOW_GAIN = 0.25  # brings the brightness into the range that optical flow takes


def crop_around(window: Window, size: float, side: int) -> Grid:
    """The square of `side` samples in which to look for an object that had this window and size."""
    return Grid.square(window, max(_BOXES * max(window.shape) + 4, _SIZES * size, _LEAST_PIXELS), side)


def side_for(window: Window, size: float) -> int:
    """Of the crops in which an object is followed from a keyframe with this window and size."""
    wanted = _ZOOM * crop_around(window, size, 1).step
    return min(side for side in SIDES if side >= min(max(wanted, _SMALLEST_SIDE), _LARGEST_SIDE))


@dataclass(frozen=True, eq=False)
class Last:
    """The frame before: its brightness and histogram odds, and the object's log-odds, place and window there."""

    planes: Field
    log_odds: Field
    place: Place
    window: Window


class StepInputs:
    """Holds what the keyframes say.

    Args:
        end: The frame of the goal, or on which the object is marked absent; None if there is neither.
        slices: Whether the frames cut through a solid; None if that is not known.
    """

    def __init__(self, start: Keyframe, goal: Keyframe | None, end: int | None, slices: bool | None) -> None:
        grid = crop_around(start.window, start.place.size, _KEY_SIDE)
        view = start.frame.view(grid)
        self._planes = Planes.learnt(view, start.mask_on(grid))
        self._end, self._kind, self._size = end, {True: 1, False: -1, None: 0}[slices], start.place.size
        self._key, self._keys = self._picture(start, grid), dict[int, np.ndarray]()
        self._goal = None
        if goal:
            wide = crop_around(goal.window, _GOAL_REACH * max(goal.place.size, self._size), 2 * _KEY_SIDE)
            self._goal = self._picture(goal, wide), goal.place
        drawn = Field(grid, 6 * self._key.values[..., 1])
        self.first = Last(Field(grid, self._planes.of(view)[..., [BRIGHTNESS, ODDS]]), drawn, start.place, start.window)

    def of(self, last: Last, frame: Frame, shift: np.ndarray, side: int) -> tuple[Field, np.ndarray]:
        """This frame's planes for the next `Last`, and the (channels, side, side) inputs on the same grid.

        `shift` is how far the object is expected to have moved, in pixels.
        """
        return alone(self.staged(last, frame, shift, side))

    def staged(self, last: Last, frame: Frame, shift: np.ndarray, side: int) -> Staged[tuple[Field, np.ndarray]]:
        behind = crop_around(last.window, max(last.place.size, self._size / 2), side)
        grid = behind.shifted(*shift)
        now = self._planes.of(frame.view(grid))
        before = cv2.merge([last.planes.on(behind), np.tanh(last.log_odds.on(behind, -8) / 2)])
        flow = yield from staged_flow(
            _FLOW_GAIN * now[..., 0] + 0.6, _FLOW_GAIN * before[..., 0] + 0.6, coarse=side > 48
        )

        inputs = np.zeros((CHANNELS, side, side), np.float32)
        channels_last = inputs.transpose(1, 2, 0)
        channels_last[..., 0:4], channels_last[..., 4:7] = now, pulled(before, flow)
        channels_last[..., 7:9], channels_last[..., 9:11] = before[..., ::2], self._key_at(side)
        nearness = 0 if self._end is None else 1 / (abs(self._end - frame.index) + 1)
        if self._goal:
            # The goal is shown where the object would be now, if it went there in a straight line.
            picture, place = self._goal
            offset = (place.centre - last.place.centre) * (1 - nearness)
            channels_last[..., 11:13] = picture.on(grid.shifted(*offset))
        inputs[13] = 2 * math.sqrt(nearness) * (1 if self._goal else -1)
        inputs[14], inputs[15] = math.log(last.place.size / self._size), self._kind
        return Field(grid, now.take((BRIGHTNESS, ODDS), 2)), inputs

    def _key_at(self, side: int) -> np.ndarray:
        if side not in self._keys:
            whole = Grid.over(Window(0, 0, _KEY_SIDE, _KEY_SIDE), _KEY_SIDE / side)
            self._keys[side] = Field(Grid(0, 0, 1, self._key.grid.shape), self._key.values).on(whole)
        return self._keys[side]

    def _picture(self, key: Keyframe, grid: Grid) -> Field:
        brightness = self._planes.of(key.frame.view(grid))[..., BRIGHTNESS]
        return Field(grid, np.dstack([brightness, 2 * key.pixels.on(grid, 0) - 1]))
