"""Follow one object with SAM 2, in a crop that moves with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from napari_contourtrack.cues.sam.carrying import carried, looks_of
from napari_contourtrack.cues.sam.search import search_windows
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.networks.sam import network
from napari_contourtrack.networks.sam.crop import SURE, Crop, window_around
from napari_contourtrack.networks.sam.network import Encoding, Masks, Memory
from napari_contourtrack.networks.sam.positions import MOST_POINTERS

DETAIL = 448  # the side of the picture; its multiples of 224 waste nothing on padding

_SMALL, _SMALL_SIDE = 160, 320  # a crop of no more pixels along either axis gets a picture of this side
_MEMORIES, _APART = 3, 4  # recent ones: the last, and others that are this many answers apart
_TRUSTED = 0.6  # the expected IoU from which an answer is remembered
_CARRIED = 0.9  # from which one may be carried on to the next frame
_FOUND_AGAIN = 0.7  # and from which one counts that is far from where the object was lost
_HESITANT, _STAYED = -2.0, 0.4  # an object of this presence is still there if its outline has no more misfit than that
_MOMENTUM = 0.7  # the share of the last move that is expected again
_SHRINKING = 0.85  # per frame, at most, of the crop: what is hidden may come back
_FORGETTING = 0.95  # per frame, of the object's usual area
_DWINDLED, _MOST_ZOOM = 0.85, 1.8  # below this share of that area the crop widens, up to this many times
_STRAY = 0.03  # of the largest part's area: a smaller part does not widen the crop
_MOST_LOOKS = 3  # at an object that reaches beyond the crop


@dataclass(frozen=True, eq=False)
class Sighting:
    """One answer that holds the object.

    Attributes:
        coarse: The picture's coarse features, from which it is memorised once rivals have had their say.
        log_odds: On the frame's pixels.
        box: Around its larger parts.
        overlap: The IoU that the network expects, and `presence` its log-odds that the object is there.
        apart: The share of what any of its three readings takes for the object on which they disagree.
    """

    crop: Crop
    coarse: np.ndarray
    pointer: np.ndarray
    log_odds: Field
    box: Window
    overlap: float
    presence: float
    apart: float


@dataclass(frozen=True, eq=False)
class Trail:
    """What is known of the object so far. `memories` and `pointers` are of trusted answers, with the last first.

    Attributes:
        box: Where it is expected, before its `move`.
        last: The last answer, which is not among the memories yet. None on the keyframe and while it is lost.
        looks: The colours of that answer's frame, if it may be carried on.
        carried: That answer on each frame that it has been carried to since.
        missing: Frames since it was found.
        remembered: How many answers have been.
        area: Of the last answer, and `usual_area` the most of the recent ones.
    """

    box: Window
    move: tuple[int, int] = (0, 0)
    last: Sighting | None = None
    looks: Field | None = None
    carried: tuple[Field, ...] = ()
    missing: int = 0
    memories: tuple[Memory, ...] = ()
    pointers: tuple[np.ndarray, ...] = ()
    remembered: int = 0
    area: float = 0
    usual_area: float = 0

    @property
    def log_odds(self) -> Field | None:
        """On the last frame. None if the object was not found there."""
        if self.carried:
            return self.carried[-1]
        return self.last.log_odds if self.last else None

    @property
    def zoom(self) -> float:
        """An object that has dwindled is partly hidden, and the rest may come out some way off."""
        return min(max(_DWINDLED * self.usual_area / self.area, 1), _MOST_ZOOM) if self.area else 1

    def moved_to(self, box: Window) -> Trail:
        """The object is in `box` on the next frame."""
        old, new = self.box, box
        move = np.array([new.top + new.bottom - old.top - old.bottom, new.left + new.right - old.left - old.right]) / 2
        rows, columns = np.rint(_MOMENTUM * move * (not self.missing)).astype(int).tolist()
        down, across = (np.maximum(_SHRINKING * np.array(old.shape) - new.shape, 0) // 2).astype(int).tolist()
        box = Window(new.top - down, new.left - across, new.bottom + down, new.right + across)
        return replace(self, box=box, move=(rows, columns), missing=0)

    def conceded(self, kept: Field) -> Trail:
        """A carried outline is not remembered, so there is nothing to correct."""
        return replace(self, last=replace(self.last, log_odds=kept)) if self.last and not self.carried else self


class Follower:
    """
    Args:
        keyframes: The span's start, and any goal.
        search: Whether a lost object is looked for all over the frame.
        carry: For how many frames in a row optical flow may stand in for the network.
    """

    def __init__(self, keyframes: Sequence[Keyframe], detail: int, search: bool, carry: int) -> None:
        self._detail, self._search, self._carry = 32 * round(detail / 32), search, carry
        self._first = keyframes[0].window
        self._keys = [_memory_of(*_shown(key, self._crop(key.window, key.frame))) for key in keyframes]
        key = keyframes[0]
        self._from_afar = _shown(key, Crop(search_windows(key.window, key.frame.shape)[0], self._detail))

    def start(self) -> Trail:
        return Trail(self._first)

    def follow(self, trail: Trail, frame: Frame) -> Trail:
        """The trail's `log_odds` are then those on `frame`."""
        if trail.last and trail.looks and len(trail.carried) < self._carry:
            moved = carried(trail.last.log_odds, trail.looks, frame)
            if moved is not None:
                return replace(trail.moved_to(_box_of(moved)), carried=(*trail.carried, moved))
        return self._asked(replace(_with_last_remembered(trail), looks=None, carried=()), frame)

    def _asked(self, trail: Trail, frame: Frame) -> Trail:
        found = None
        # An object that stays lost costs one look a frame: at its last place and over the frame, by turns.
        if trail.missing % 2 == 0 or not self._search:
            found = self._look(
                trail, frame, trail.box.shifted(*trail.move), _MOST_ZOOM if trail.missing else trail.zoom
            )
        if found is None and self._search and (trail.missing % 2 or not trail.missing):
            found = self._searched(trail, frame)
        if found is None:
            return replace(trail, last=None, missing=trail.missing + 1)
        area = int(np.count_nonzero(found.log_odds.values > 0)) * found.log_odds.grid.step**2
        usual_area = max(area, _FORGETTING * trail.usual_area)
        looks = looks_of(frame, found.crop.window) if self._carry and found.overlap >= _CARRIED else None
        return replace(trail.moved_to(found.box), last=found, looks=looks, area=area, usual_area=usual_area)

    def _look(self, trail: Trail, frame: Frame, box: Window, zoom: float = 1) -> Sighting | None:
        """Around `box`, and again further out as long as the object reaches beyond the crop."""
        sam, found = network.loaded(), None
        for _ in range(_MOST_LOOKS):
            crop = self._crop(box, frame, zoom)
            seen = sam.encode(crop.picture(frame))
            again = _sighting(sam.recall(seen, self._keys, trail.memories, trail.pointers), seen, crop, frame, trail)
            if again is None:
                break
            found, box, zoom = again, again.box, 1.15
            if not crop.cuts(found.box, frame.shape):
                break
        return found

    def _searched(self, trail: Trail, frame: Frame) -> Sighting | None:
        """What looks like the object from afar is taken only if it still does from near by."""
        sam, windows = network.loaded(), search_windows(trail.box, frame.shape)
        crop = Crop(windows[(trail.missing + 1) // 2 % len(windows)], self._detail)
        masks = sam.recall(sam.encode(crop.picture(frame)), [self._key_from_afar], (), trail.pointers)
        box = _box_of(crop.on_frame(masks.log_odds[masks.best]))
        found = None if masks.presence <= 0 or box.empty else self._look(trail, frame, box)
        return found if found and found.overlap >= _FOUND_AGAIN else None

    @cached_property
    def _key_from_afar(self) -> Memory:
        return _memory_of(*self._from_afar)

    def _crop(self, box: Window, frame: Frame, zoom: float = 1) -> Crop:
        window = window_around(box, frame.shape, zoom)
        return Crop(window, min(self._detail, _SMALL_SIDE) if max(window.shape) <= _SMALL else self._detail)


def _shown(key: Keyframe, crop: Crop) -> tuple[np.ndarray, np.ndarray]:
    """The picture, and the object on it, however thin that is."""
    cover = crop.sampled(key.pixels, 0)
    return crop.picture(key.frame).astype(np.float16), cover > min(0.5, cover.max() / 2)


def _memory_of(picture: np.ndarray, mask: np.ndarray) -> Memory:
    sam = network.loaded()
    return sam.memorise(sam.encode(picture).coarse, mask)


def _with_last_remembered(trail: Trail) -> Trail:
    last = trail.last
    if last is None or last.overlap < _TRUSTED or last.presence <= 0:
        return trail
    mask = last.crop.sampled(last.log_odds, -SURE) > 0
    if not mask.any():
        return trail
    older = trail.memories if trail.remembered % _APART == 1 else trail.memories[1:]
    memories = (network.loaded().memorise(last.coarse, mask), *older)[:_MEMORIES]
    pointers = (last.pointer, *trail.pointers)[:MOST_POINTERS]
    return replace(trail, memories=memories, pointers=pointers, remembered=trail.remembered + 1)


def _sighting(masks: Masks, seen: Encoding, crop: Crop, frame: Frame, trail: Trail) -> Sighting | None:
    best, readings = masks.best, masks.log_odds[1:] > 0
    if masks.presence <= 0:
        if masks.presence <= _HESITANT or trail.last is None:
            return None
        before = crop.sampled(trail.last.log_odds, -SURE, readings.shape[1]) > 0
        if misfit(before, masks.log_odds[best] > 0) > _STAYED:
            return None
    log_odds = crop.settled(masks.log_odds[best], frame)
    box = _box_of(log_odds)
    if box.empty:
        return None
    votes = readings.sum(axis=0)
    apart, coarse = misfit(votes == len(readings), votes > 0), seen.coarse.astype(np.float16)
    return Sighting(
        crop, coarse, masks.pointers[best], log_odds, box, float(masks.overlaps[best]), masks.presence, apart
    )


def _box_of(log_odds: Field) -> Window:
    _, labels, measures, _ = cv2.connectedComponentsWithStats((log_odds.values > 0).view(np.uint8))
    areas = np.r_[0, measures[1:, cv2.CC_STAT_AREA]]
    return extent((areas > _STRAY * areas.max())[labels], log_odds.grid)
