"""`adaptive` for cells: after each of its steps, see whether the cell has pinched in two or died."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.batches import Staged
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.adaptive.cells.fission import Fission
from napari_contourtrack.methods.adaptive.cells.shape import CellShape
from napari_contourtrack.methods.adaptive.motion import sampling_for
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings
from napari_contourtrack.methods.adaptive.tracker import Adaptive, State
from napari_contourtrack.methods.protocol import Estimate, SpanInputs, StagedTracker

_LIKELY = 0.35  # that two lobes are sisters
_BEGUN = 0.5  # the progress that the frame before must have shown: one frame alone may be a slip of the outline
_PLAIN_LIKELIHOOD, _PLAIN_PROGRESS = 0.85, 1.2  # at which one frame is enough
_CONFIDENCES = 0.5, 0.97  # of the least likely division that counts, and of the likeliest
_OVERRULED, _FURTHER = 1.6, 0.7  # see `_bar`
_COMPACT, _COMPACT_FRAMES = 0.86, 30  # a cell rounds up before it divides: the solidity, and how long ago at most
_SWELLING, _RECENT = 1.5, 4  # a cell that gains so much area in so few frames has taken in a neighbour
_ASIDE = 0.3  # if its centre has moved by this many of its sizes
_WHOLE = 0.95  # the solidity of what is one cell, however it came to be so large
_LEAST_SIZE = 4  # pixels, of a cell that can be seen to divide
_DEAD = 5  # frames on which a cell is not found where it was


@dataclass(frozen=True, eq=False)
class CellState:
    """
    Attributes:
        bar: The progress at which a fission counts.
        places: On the last frames.
        swollen_from: Its place before it took in a neighbour, for as long as it holds that.
        progress: Of a likely fission on the last frame.
        sprawling: Frames since it was last compact.
        missing: Frames since it was last found.
    """

    tracker: State
    bar: float
    places: tuple[Place, ...]
    swollen_from: Place | None = None
    progress: float = 0.0
    sprawling: int = 0
    missing: int = 0


class Cells(StagedTracker[CellState]):
    def __init__(self, tracker: Adaptive, settings: AdaptiveSettings, inputs: SpanInputs) -> None:
        self._tracker, self._bar, self._watching, key = tracker, 1 / settings.division, not inputs.goal, inputs.start
        grid = sampling_for(settings.detail).grid(key.window, key.place.size)
        drawn = Field(grid, signed_distance(key.mask_on(grid)))
        self._start = CellState(tracker.start(), self._bar, (key.place,))
        if shape := CellShape.of(drawn.values > 0):
            bar = _bar(Fission.of(drawn, shape, key.frame), self._bar, key.frame.index)
            sprawling = 0 if shape.solidity > _COMPACT else _COMPACT_FRAMES // 2
            self._start = replace(self._start, bar=bar, sprawling=sprawling)

    def start(self) -> CellState:
        return self._start

    def concede(self, state: CellState, kept: Field) -> CellState:
        return replace(state, tracker=self._tracker.concede(state.tracker, kept))

    def staged(self, state: CellState, frame: Frame, rng: np.random.Generator) -> Staged[tuple[CellState, Estimate]]:
        parting = self._watching and not state.swollen_from and state.sprawling <= _RECENT
        tracker, estimate = yield from self._tracker.staged(replace(state.tracker, parting=parting), frame, rng)
        if not self._watching:
            return replace(state, tracker=tracker), estimate
        log_odds = estimate.log_odds
        if not (shape := CellShape.of(log_odds.values > 0)):
            # Beyond the frame's edge, or on a frame that was not observed, it may well live on.
            last = state.places[-1]
            missing = state.missing + bool(frame.view(Grid.over(_around(last), last.size / 4)).seen.all())
            ended = estimate.ended or missing >= _DEAD
            return replace(state, tracker=tracker, missing=missing), replace(estimate, ended=ended)

        place = Place(log_odds.grid.to_frame(shape.centre), math.sqrt(shape.area) * log_odds.grid.step)
        usual = state.swollen_from or min(state.places, key=lambda each: each.size)
        fission = Fission.of(log_odds, shape, frame)
        after = CellState(
            tracker,
            bar=state.bar if fission and fission.progress > _BEGUN * self._bar else self._bar,
            places=(*state.places[1 - _RECENT :], place),
            swollen_from=usual if shape.solidity < _WHOLE and _has_taken_in(place, usual) else None,
            progress=fission.progress if fission and fission.likelihood > _LIKELY else 0,
            sprawling=0 if shape.solidity > _COMPACT else state.sprawling + 1,
        )
        if fission and place.size > _LEAST_SIZE and (chance := _chance(fission, state, after)):
            daughters = tuple(Field(log_odds.grid, each) for each in fission.neck.divide(log_odds.values))
            return after, replace(estimate, daughters=daughters, division_confidence=chance)
        return after, estimate


def _around(place: Place) -> Window:
    return Window.around(place.centre[None]).grown(place.size / 2)


def _has_taken_in(now: Place, before: Place) -> bool:
    """A neighbour adds area on one side. Daughters that spread out do so on both."""
    return now.size**2 > _SWELLING * before.size**2 and np.hypot(*now.centre - before.centre) > _ASIDE * before.size


def _chance(fission: Fission, before: CellState, now: CellState) -> float:
    """That the cell has divided on this frame; 0 if it is not to count."""
    if now.sprawling > _COMPACT_FRAMES or now.swollen_from or fission.progress < _BEGUN * now.bar:
        return 0
    plain = fission.likelihood > _PLAIN_LIKELIHOOD and now.progress > _PLAIN_PROGRESS * now.bar
    if plain or (now.progress >= now.bar and before.progress >= _BEGUN * now.bar):
        return float(np.interp(fission.likelihood, (_LIKELY, 1), _CONFIDENCES))
    return 0


def _bar(drawn: Fission | None, usual: float, frame: int) -> float:
    """A keyframe says that this is one cell, so its own neck must deepen a good deal further to count.

    On a stack's first frame it corrects nothing, and may well show a cell that is just about to divide.
    """
    if drawn is None or drawn.progress < usual * (_BEGUN if frame else _OVERRULED):
        return usual
    return max(drawn.progress + _FURTHER * usual, usual)
