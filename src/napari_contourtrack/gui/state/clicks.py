"""What a box or a click means, and the clicks that have made an outline so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.gestures import Gesture, Point
from napari_contourtrack.gui.state.numbering import object_for, redrawn_object
from napari_contourtrack.gui.state.objects import without
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.methods import find_method
from napari_contourtrack.model.outline import Outline, mask_on

_NEAR = 0.75  # of an object's size: a click that is further from it means something else, not a missing part
_FAR = 2.5  # for an outline that is not accepted yet, and may be only a small part of its object
_NEAR_CELL = 0.4  # while cells are picked: the middle of a round neighbour that touches is 0.56 away


@dataclass(frozen=True, eq=False)
class Clicks:
    """A box and clicks on one frame.

    Attributes:
        obj: None until the outline shows whose it is.
        mended: The outline that the last click is to change. Without one, the box and clicks make a new outline.
        others: Those of the frame's other objects. A box around one of them is its wall.
        method: That which makes a new outline.
    """

    frame: int
    obj: int | None = None
    mended: Outline | None = None
    corners: np.ndarray | None = None
    inside: tuple[Point, ...] = ()
    outside: tuple[Point, ...] = ()
    others: tuple[Outline, ...] = ()
    method: str = "adaptive"

    @property
    def steps_to_parts(self) -> bool:
        """Whether the repeat of a click asks for a smaller part of the object."""
        return self.mended is None and self.corners is None and find_method(self.method).outliner is not None

    def with_gesture(self, gesture: Gesture) -> Clicks:
        """A click on an earlier one's mark takes its place, unless it steps to a part."""
        if gesture.corners is not None:
            return Clicks(self.frame, self.obj, corners=gesture.corners)
        repeated = [point for point in self.inside if gesture.hits(point)]
        if repeated and self.steps_to_parts and not gesture.takes_away:
            return replace(self, inside=(*self.inside, repeated[0]))
        inside, outside = (
            tuple(point for point in points if not gesture.hits(point)) for points in (self.inside, self.outside)
        )
        if gesture.takes_away:
            return replace(self, inside=inside, outside=(*outside, gesture.point))
        return replace(self, inside=(*inside, gesture.point), outside=outside)

    @property
    def box(self) -> np.ndarray | None:
        """The top left and bottom right pixel. It grows to hold the clicks inside."""
        if self.corners is None:
            return None
        # Around the ellipse within the corners: around the corners themselves, an askew box would be far too loose.
        middle, half = self.corners.mean(axis=0), np.hypot(*(self.corners[[1, 3]] - self.corners[0])) / 2
        points = np.array([middle - half, middle + half, *self.inside])
        return np.array([points.min(axis=0), points.max(axis=0)])

    def outline_on(self, image: Any, contrast: np.ndarray | None = None) -> Outline | None:
        """As the user sees it, between the `contrast` limits: a CT's organs differ by little beside air and bone."""
        from napari_contourtrack.methods.clicks import mend, segment
        from napari_contourtrack.methods.clicks.walls import around_others

        if self.mended is not None:
            return mend(image, self.mended, inside=self.inside, outside=self.outside, contrast_limits=contrast)
        if self.corners is None and not self.inside:
            return None
        found = segment(
            image, box=self.box, inside=self.inside, outside=self.outside, contrast_limits=contrast, method=self.method
        )
        return found if self.box is None else around_others(found, self.box, self.others, image.shape)


class ClickSteps:
    """The clicks on the outline that is not accepted yet, after each gesture.

    The outline that a document holds tells which of them count, so they follow undo and redo.
    """

    def __init__(self) -> None:
        self._key: Key = (0, 0)
        self._before = Document()
        self._steps: list[tuple[Outline | None, Clicks]] = []
        self._accepted: Outline | None = None

    def under_way(self, document: Document, key: Key) -> Clicks | None:
        """In a volume they go on after the outline is tracked, since that happens by itself."""
        drawn = document.keyframes if document.is_volume else document.edits
        if key != self._key or key not in drawn:
            return None
        return next((clicks for outline, clicks in self._steps[::-1] if outline is drawn[key]), None)

    def meaning(self, gesture: Gesture, document: Document, chosen: int, insist: bool) -> Clicks:
        """The clicks to make the next outline from. With `insist`, the user has just chosen the object."""
        frame, here = gesture.frame, document.outlines(gesture.frame)
        regions = {obj: outline for obj, outline in here.items() if outline.closed}
        if gesture.obj:
            return Clicks(frame, gesture.obj, here.get(gesture.obj)).with_gesture(gesture)
        last = self.under_way(document, (frame, chosen))
        if gesture.corners is not None:
            obj = chosen if insist or (last and _holds_a_click(gesture, last)) else None
            return Clicks(frame, obj).with_gesture(gesture)
        holder = holder_of(gesture.point, regions, chosen)
        cells = document.options.traits.cells
        near = objects_near(gesture.point, regions, _NEAR_CELL if cells and not document.project else _NEAR)
        if gesture.takes_away:
            goes_on = holder in (None, chosen)
        elif cells:
            goes_on = holder == chosen or (holder is None and chosen in near)
        else:  # in a volume, a branch can surface anywhere
            goes_on = document.is_volume or holder == chosen or chosen in objects_near(gesture.point, regions, _FAR)
        if last and chosen in regions and goes_on:
            return replace(last, mended=last.mended and regions[chosen]).with_gesture(gesture)
        if gesture.takes_away:
            obj = holder
        elif insist or holder:
            obj = chosen if insist else holder
        elif self._accepted is not None and self._accepted is document.edits.get((frame, chosen)):
            obj = None  # neighbours that touch are outlined one after the other
        else:
            obj = next(iter(near), None)
        return Clicks(frame, obj, regions.get(obj or 0)).with_gesture(gesture)

    def add(self, document: Document, clicks: Clicks, outline: Outline | None, chosen: int) -> tuple[Document, Key]:
        """The document with the outline that `clicks` have made, and where it went."""
        key = clicks.frame, clicks.obj or (_owner(outline, clicks.frame, document, chosen) if outline else chosen)
        if not self.under_way(document, key):
            self._key, self._before, self._steps = key, document, []
        self._steps.append((outline, replace(clicks, obj=key[1])))
        if outline is None and key not in self._before.keyframes and not self._before.records(key[0]).get(key[1]):
            return self.dropped(document), key  # it was never there, which is not to say that it is absent
        return document.with_keyframes({key: outline}), key

    def accept(self, document: Document) -> None:
        self._steps, self._accepted = [], document.keyframes.get(self._key)

    def dropped(self, document: Document) -> Document:
        """With the keyframe as it was before the first of the clicks."""
        key, before = self._key, self._before
        if key[1] in document.tracked_objects and key[1] not in before.outlined_objects:
            return without(document, [key[1]])
        if key not in before.keyframes:
            return document.with_keyframes({}, [key])
        shapes = {key: before.shapes[key]} if key in before.shapes else None
        return document.with_keyframes({key: before.keyframes[key]}, shapes=shapes)


def holder_of(point: Point, regions: Mapping[int, Outline], preferred: int) -> int | None:
    pixel = Grid(*point, 1, (1, 1))
    holders = [obj for obj, outline in regions.items() if mask_on(outline, pixel).any()]
    return preferred if preferred in holders else min(holders, key=lambda obj: _size(regions[obj]), default=None)


def _holds_a_click(gesture: Gesture, clicks: Clicks) -> bool:
    assert gesture.corners is not None
    return any(cv2.pointPolygonTest(gesture.corners.astype(np.float32), at, False) >= 0 for at in clicks.inside)


def objects_near(point: Point, regions: Mapping[int, Outline], reach: float = _NEAR) -> list[int]:
    """The nearest first."""
    gaps = {
        obj: min(abs(cv2.pointPolygonTest(ring.astype(np.float32), point, True)) for ring in outline.rings)
        for obj, outline in regions.items()
    }
    near = [obj for obj, gap in gaps.items() if gap <= reach * _size(regions[obj])]
    return sorted(near, key=gaps.__getitem__)


def _size(outline: Outline) -> float:
    return max(cv2.contourArea(ring.astype(np.float32)) for ring in outline.rings) ** 0.5


def _owner(outline: Outline, frame: int, document: Document, chosen: int) -> int:
    return redrawn_object(outline, document.outlines(frame)) or object_for(outline, frame, document, chosen)
