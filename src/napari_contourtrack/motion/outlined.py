"""A view with the object outlined on it, and the keyframes as such views. This is what cues learn from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_contourtrack.imaging.colours import ColourSpace
from napari_contourtrack.imaging.features import Features
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import View
from napari_contourtrack.imaging.place import Place, extent
from napari_contourtrack.imaging.sampling import Sampling
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.keyframe import Keyframe


@dataclass(frozen=True, eq=False)
class OutlinedView:
    """
    Attributes:
        planes: The view's `Features`.
        distance: The object's signed distance, in samples.
        log_odds: Those from which the outline was taken, if the method has any.
    """

    view: View
    planes: np.ndarray
    distance: np.ndarray
    log_odds: np.ndarray | None = None

    @property
    def grid(self) -> Grid:
        return self.view.grid

    @property
    def seen(self) -> np.ndarray:
        return self.view.seen

    @cached_property
    def window(self) -> Window:
        """Empty if the object is not in view."""
        return extent(self.distance, self.grid)

    @cached_property
    def place(self) -> Place:
        """A dot in the middle if the object is not in view."""
        if self.window.empty:
            return Place(self.grid.to_frame(np.divide(self.grid.shape, 2)), self.grid.step)
        return Place.of(self.distance > 0, self.grid)

    @property
    def looks(self) -> np.ndarray:
        """The first three planes, with channels last."""
        return cv2.merge(list(self.planes[:3]))

    def sides(self, gap: float = 0.0) -> np.ndarray:
        """1 inside and -1 outside; 0 where nothing should be learnt: unseen, or within `gap` of the outline."""
        return ((self.distance > gap).view(np.int8) - (self.distance < -gap).view(np.int8)) * self.seen

    def marked(self) -> Field:
        """`looks`, with `sides` as a fourth channel."""
        return Field(self.grid, cv2.merge([*self.planes[:3], self.sides().astype(np.float32)]))


@dataclass(frozen=True, eq=False)
class Examples:
    """A span's keyframes as one tracker sees them: the start, and then any goal."""

    features: Features
    views: tuple[OutlinedView, ...]

    @classmethod
    def of(cls, keyframes: Sequence[Keyframe], sampling: Sampling) -> Examples:
        views = [key.frame.view(sampling.grid(key.window, key.place.size)) for key in keyframes]
        return cls.outlined(views, [signed_distance(k.mask_on(v.grid)) for k, v in zip(keyframes, views, strict=True)])

    @classmethod
    def outlined(cls, views: Sequence[View], distances: Iterable[np.ndarray]) -> Examples:
        features = Features(ColourSpace.of(views[0]))
        pairs = zip(views, distances, strict=True)
        return cls(features, tuple(OutlinedView(view, features.of(view), distance) for view, distance in pairs))

    @property
    def start(self) -> OutlinedView:
        return self.views[0]
