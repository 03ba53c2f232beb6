"""The window that the particles live in, and how it follows the object."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.cues.affine import moved
from napari_contourtrack.cues.histogram import colour_axes
from napari_contourtrack.cues.transport import Transport
from napari_contourtrack.levelset.band import REACH, redistanced
from napari_contourtrack.levelset.pose import similarity
from napari_contourtrack.methods.protocol import Keyframe
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame, View
from napari_contourtrack.model.outline import mask_on, pixels_of
from napari_contourtrack.model.window import Window

_FINEST_STEP = 1 / 3
_MARGIN = 0.3  # as a share of the object's size
_SCATTER, _WIDEST_SCATTER = 0.15, 0.6  # as shares of the object's size
_LONGEST_COAST = 10  # frames
_LEAST_THICKNESS = 4  # in samples: thinner parts do not survive being moved
_WIDEST = 4  # the side of a square grid, at most, in units of the detail


@dataclass(frozen=True, eq=False)
class Sight:
    """The object as it was last seen.

    Attributes:
        level_set: The particles' mean, on the view's grid. Some of it is positive.
        likely: From 0 to 1, where the view is on the object and looks like it too.
        tone: The channels' weights in the one image that the flow is estimated on.
        detail: Samples across the object.
        velocity: In pixels per frame.
        missing: For how many frames since then it has not been found.
    """

    view: View
    level_set: np.ndarray
    likely: np.ndarray
    tone: np.ndarray
    detail: float
    velocity: np.ndarray
    missing: int = 0

    @classmethod
    def of(cls, key: Keyframe, detail: float) -> Sight:
        window, mask = pixels_of(key.outline, key.frame.shape)
        area = max(int(mask.sum()), 1)
        thickness = 2 * area / key.outline.perimeter
        detail = float(np.clip(_LEAST_THICKNESS * math.sqrt(area) / thickness, detail, 1.5 * detail))
        grid = _grid(window, math.sqrt(area), detail)
        third = grid.step / 3  # filled finer and averaged, so that the contour falls between samples
        fine = Grid(grid.top - third, grid.left - third, third, (3 * grid.shape[0], 3 * grid.shape[1]))
        cover = cv2.GaussianBlur(mask_on(key.outline, fine).astype(np.float32), (0, 0), 1.2)[1::3, 1::3]
        if not cover.any():  # too thin for the grid: start from a dot on it
            cover[tuple(np.rint(grid.from_frame(np.argwhere(mask)[0] + (window.top, window.left))).astype(int))] = 1
        level_set = redistanced(cover[None] - cover.max() / 2)[0]
        view = key.frame.view(grid)
        return cls(view, level_set, _likely(level_set, 0), _tone(view), detail, np.zeros(2))

    @property
    def size(self) -> float:
        """√area, in pixels."""
        return math.sqrt(np.count_nonzero(self.level_set > 0)) * self.view.grid.step

    def missed(self) -> Sight:
        return replace(self, missing=self.missing + 1)

    def leap(self, frame: Frame, smoothing: float | None, search: float) -> Leap:
        """Look at the next frame, where the object is expected.

        Args:
            smoothing: Of the optical flow, as a share of the object's size. With None no motion is estimated.
            search: How fast the search for a missing object widens; 0 for none.
        """
        old, scatter = self.view.grid, min(_SCATTER * search * math.sqrt(self.missing), _WIDEST_SCATTER)
        box = old.cropped(Window.of_mask(self.level_set > -REACH / 2)).window
        grid = _grid(box.grown(2 * scatter * self.size), self.size, self.detail)
        shift = self.velocity * min(self.missing + 1, _LONGEST_COAST)
        view = frame.view(grid.shifted(*shift))
        pull = similarity(grid.step / old.step, 0.0, np.zeros(2), old.from_frame(np.array([grid.top, grid.left])))
        size, transport = self.size / grid.step, Transport.still(grid.shape)
        if smoothing is not None and not self.missing:
            seen = Field(old, self.view.seen.astype(np.float32)).on(grid, 0) > 0.5
            before = View(grid, Field(old, self._toned(self.view)).on(grid), seen)
            after = replace(view, pixels=self._toned(view))
            transport = Transport.between(before, after, Field(old, self.likely).on(grid, 0), max(smoothing * size, 1))
        return Leap(self, view, pull, transport, size, scatter * size)

    def _toned(self, view: View) -> np.ndarray:
        return (view.pixels - 0.5) @ self.tone + 0.5


@dataclass(frozen=True, eq=False)
class Leap:
    """From a sight to the next frame. The new grid has moved by the velocity; `transport` is the rest of the way.

    Attributes:
        pull: Takes samples of the new grid, before it moved, to samples of the old one.
        size: √area, in samples.
        scatter: The standard deviation of the object's place, in samples, if it has been missing.
    """

    sight: Sight
    view: View
    pull: np.ndarray
    transport: Transport
    size: float
    scatter: float

    @property
    def motion(self) -> np.ndarray:
        """The pose that takes the object from the old grid to the new."""
        return np.vstack([self.transport.affine, (0, 0, 1)]) @ np.linalg.inv(self.pull)

    def landed(self, level_set: np.ndarray, force: np.ndarray) -> Sight:
        centre = np.argwhere(self.sight.level_set > 0).mean(axis=0)
        arrival = self.view.grid.to_frame(moved(centre[None], self.motion[:2])[0])
        velocity = self.sight.velocity if self.sight.missing else arrival - self.sight.view.grid.to_frame(centre)
        return Sight(self.view, level_set, _likely(level_set, force), self.sight.tone, self.sight.detail, velocity)


def _tone(view: View) -> np.ndarray:
    """The main axis of the colours. Their plain mean may be flat, or mostly the noise of idle channels."""
    axis = colour_axes(view.pixels.reshape(view.seen.size, -1))[:, :1]
    return (axis / np.abs(axis).sum()).astype(np.float32)


def _likely(level_set: np.ndarray, force: np.ndarray | float) -> np.ndarray:
    """The rim counts less, since flow is smeared across it."""
    return np.clip(level_set / 2, 0, 1) * np.clip(1 + force, 0.02, 1).astype(np.float32)


def _grid(box: Window, size: float, detail: float) -> Grid:
    step = max(size / detail, _FINEST_STEP)
    window = box.grown(max(_MARGIN * size, 3 * REACH * step))
    step = max(step, math.sqrt(window.shape[0] * window.shape[1]) / (_WIDEST * detail))
    return Grid.over(window | box.grown(3 * REACH * step), step)
