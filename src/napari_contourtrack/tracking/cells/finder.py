"""Find all cells of a frame that look like a few outlined ones."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from statistics import fmean

import cv2
import numpy as np
from scipy.special import expit

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of
from napari_contourtrack.networks.cells import CORE, INSIDE, MULTIPLE, WIDTH, Look, Mask, true_answers
from napari_contourtrack.networks.runtime import ask_cells
from napari_contourtrack.tracking.cells.parting import regions_in
from napari_contourtrack.tracking.linking.regions import Region, flat_pixels, shared_pixels

Examples = Sequence[tuple[Frame, Mapping[int, Outline]]]

FIRMEST, FIRMNESS_UNIT = 4.0, 0.1  # log-odds

_AREAS = 0.2, 4.0  # of a cell that nobody drew, against a usual example
_COVERED = 0.3  # of a region: if given outlines take more, it is one of those
_TILE, _OVERLAP = 768, 32  # samples
_MOST_EXAMPLES = 40  # on one frame
_RING = 0.3 * WIDTH  # around an example, where all is ground that is not another cell
_UNLABELLED, _RIDGE, _FITTED, _NEWTON_STEPS = 0.15, 25.0, 20_000, 4
_CORRECTED = INSIDE, CORE


@dataclass(frozen=True, eq=False)
class Found:
    """On a `grid`: the brightness, the log-odds of being on any cell, and the cells."""

    grid: Grid
    grey: np.ndarray
    log_odds: np.ndarray
    regions: list[Region]


@dataclass(frozen=True, eq=False)
class Finder:
    """
    Attributes:
        correction: From the network's features to what is added to its answers, so that they fit the examples.
        overlaps: By object, the IoU with which it finds each example again.
        area, solidity: Those of a usual example. The first is in samples.
    """

    look: Look
    correction: np.ndarray | None = None
    overlaps: Mapping[int, float] = field(default_factory=dict)
    area: float = 0.0
    solidity: float = 1.0

    @classmethod
    def learnt(cls, examples: Examples) -> Finder:
        examples = [(frame, _topmost(own)) for frame, own in examples]
        frame, outlines = max(examples, key=lambda each: len(each[1]))
        solidity = float(np.median([_solidity(each) for _, own in examples for each in own.values()]))
        finder = cls(Look.of(frame, [pixels_of(each, frame.shape) for each in outlines.values()]), solidity=solidity)
        labelled = [_LabelledFrame(finder, frame, own) for frame, own in examples]
        correction = np.stack([_fitted([one.rows(answer) for one in labelled]) for answer in _CORRECTED])
        overlaps = {obj: each for one in labelled[::-1] for obj, each in one.overlaps(correction).items()}
        area = np.median([len(each.pixels) for one in labelled for each in one.drawn])
        return replace(finder, correction=correction, overlaps=overlaps, area=float(area))

    @cached_property
    def trust(self) -> float:
        return fmean(self.overlaps.values())

    def trust_for(self, obj: int) -> float:
        """An odd cell that it misses on the keyframe is better left to its own tracker."""
        return (self.trust + self.overlaps.get(obj, self.trust)) / 2

    def checked(self, others: Examples) -> Finder:
        """The examples flatter it, since it has learnt from them. So half of its trust comes from `others`."""
        again = defaultdict(list)
        for frame, outlines in others:
            for obj, overlap in _LabelledFrame(self, frame, _topmost(outlines)).overlaps(self.correction).items():
                again[obj].append(overlap)
        overlaps = {obj: (each + fmean(again.get(obj, [each]))) / 2 for obj, each in self.overlaps.items()}
        return replace(self, overlaps=overlaps)

    def may_be_cell(self, area: float) -> bool:
        return _AREAS[0] < area / self.area < _AREAS[1]

    def grid(self, window: Window) -> Grid:
        return Grid.over(window, self.look.step)

    def find(self, frame: Frame, grid: Grid) -> Found:
        view = frame.view(grid)
        inputs, answers = self.look.inputs(view), np.empty((3, *grid.shape), np.float32)
        for top, left in product(*(range(0, side, _TILE) for side in grid.shape)):
            tile = Window(top, left, top + _TILE, left + _TILE) & Window.whole(grid.shape)
            around = tile.grown(_OVERLAP) & Window.whole(grid.shape)
            asked = _Answers(inputs[:, *around.slices])
            answers[:, *tile.slices] = asked.corrected(self.correction)[:, *tile.within(around)]
        answers[INSIDE][~view.seen] = -8
        return Found(grid, np.sinh(inputs[0] / 1.3), answers[INSIDE], regions_in(answers, self.solidity))


def outlined_region(outline: Outline, grid: Grid, worth: float = 0.0, source: object = None) -> Region:
    return Region(flat_pixels(*_mask_in(outline, grid), grid.shape), worth, source)


def not_under(regions: Sequence[Region], given: Sequence[Region], shape: tuple[int, int]) -> list[Region]:
    taken = shared_pixels(regions, given, shape).sum(axis=1)
    return [each for each, lost in zip(regions, taken, strict=True) if lost < _COVERED * len(each.pixels)]


def firmness_of(log_odds: np.ndarray) -> np.ndarray:
    """As bytes, how far each sample is from a cell's edge. That places the edge between the samples."""
    return np.rint(np.abs(log_odds).clip(FIRMNESS_UNIT, FIRMEST) / FIRMNESS_UNIT).astype(np.uint8)


def claim_of(region: Region, grid: Grid, firmness: np.ndarray, shape: tuple[int, int], by: complex = 0) -> Field:
    """The region's log-odds on the pixels of a frame of this `shape`, once it is moved `by` samples."""
    tight, own = region.mask(grid.shape)
    window = tight.grown(5) & Window.whole(grid.shape)
    signs = np.full(window.shape, -FIRMNESS_UNIT, np.float32)
    signs[tight.within(window)][own] = FIRMNESS_UNIT
    part = grid.cropped(window).shifted(by.real * grid.step, by.imag * grid.step)
    box = part.window & Window.whole(shape)
    pixels = Grid.over(Window(0, 0, 1, 1) if box.empty else box)
    values = Field(part, signs * firmness[window.slices]).on(pixels, -FIRMEST)
    return Field(pixels, np.where(values > 0.5 - FIRMEST, values, np.float32(-CERTAIN)))


def _mask_in(outline: Outline, grid: Grid) -> Mask:
    """The outline's window among the grid's samples, and its mask there. It has at least the nearest sample."""
    box, whole = bounds(outline), Window.whole(grid.shape)
    corners = np.clip(
        grid.from_frame(np.array([[box.top, box.left], [box.bottom, box.right]])), 0, np.subtract(grid.shape, 1)
    )
    window = Window.around(corners) & whole
    mask = mask_on(outline, grid.cropped(window))
    mask[window.shape[0] // 2, window.shape[1] // 2] |= not mask.any()
    return window, mask


def _solidity(outline: Outline) -> float:
    ring = max((each.astype(np.float32) for each in outline.rings), key=cv2.contourArea)
    return cv2.contourArea(ring) / (cv2.contourArea(cv2.convexHull(ring)) or 1)


def _topmost(outlines: Mapping[int, Outline]) -> dict[int, Outline]:
    """Those of one band across the frame, so that few of their neighbours lack an outline."""
    return dict(sorted(outlines.items(), key=lambda item: bounds(item[1]).top)[:_MOST_EXAMPLES])


class _Answers:
    """The network's answers to these inputs. A correction weighs its features, the inputs, one answer, and a 1."""

    def __init__(self, inputs: np.ndarray) -> None:
        self._inputs, (_, rows, columns) = inputs, inputs.shape
        padded = np.pad(inputs, [(0, 0), (0, -rows % MULTIPLE), (0, -columns % MULTIPLE)], "edge")
        answers, self._features = ask_cells(padded)
        self.answers = answers[:, :rows, :columns]

    def terms(self, answer: int, where: np.ndarray) -> np.ndarray:
        planes = [*map(self._doubled, self._features), *self._inputs, self.answers[answer] / 2]
        return np.column_stack([*(plane.ravel()[where] for plane in planes), np.ones(len(where))])

    def corrected(self, correction: np.ndarray | None) -> np.ndarray:
        answers, count = self.answers.copy(), len(self._features)
        for answer, weights in zip(_CORRECTED, () if correction is None else correction, strict=False):
            answers[answer] += self._doubled(np.einsum("k,kij", weights[:count], self._features))
            answers[answer] += np.einsum("k,kij", weights[count:-2], self._inputs)
            answers[answer] += weights[-2] * self.answers[answer] / 2 + weights[-1]
        return answers

    def _doubled(self, plane: np.ndarray) -> np.ndarray:
        _, rows, columns = self.answers.shape
        return cv2.resize(plane, None, fx=2, fy=2)[:rows, :columns]


class _LabelledFrame:
    """The examples of one frame. Other cells may have no outline, so away from these the network is believed."""

    def __init__(self, finder: Finder, frame: Frame, outlines: Mapping[int, Outline]) -> None:
        window = Window.covering(map(bounds, outlines.values())).grown(3 * WIDTH * finder.look.step)
        grid = finder.grid(window & Window.whole(frame.shape))
        masks, self._shape = [_mask_in(each, grid) for each in outlines.values()], grid.shape
        self.drawn = [Region(flat_pixels(*mask, grid.shape), 0, obj) for obj, mask in zip(outlines, masks, strict=True)]
        self._solidity = finder.solidity
        self._asked = _Answers(finder.look.inputs(frame.view(grid)))
        self._truth = np.moveaxis(true_answers(masks, grid.shape, WIDTH), 2, 0).clip(0, 1)
        inside = self._truth[INSIDE] > 0
        known = (cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 3) < _RING).ravel()
        for region in regions_in(self._asked.answers, self._solidity):
            if inside.ravel()[region.pixels].mean() < 0.2:
                known[region.pixels] = False
        self._known = known | inside.ravel()

    def rows(self, answer: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Terms, the network's log-odds, the truth, and weights."""
        known, others = np.flatnonzero(self._known), np.flatnonzero(~self._known)
        known, others = (each[:: len(each) // _FITTED + 1] for each in (known, others))
        where, log_odds = np.concatenate([known, others]), self._asked.answers[answer].ravel()
        truth = np.concatenate([self._truth[answer].ravel()[known], expit(log_odds[others])])
        weights = np.concatenate([np.ones(len(known)), np.full(len(others), _UNLABELLED)])
        return self._asked.terms(answer, where), log_odds[where], truth, weights

    def overlaps(self, correction: np.ndarray | None) -> dict[int, float]:
        """Each example's best IoU."""
        found = regions_in(self._asked.corrected(correction), self._solidity)
        shared = shared_pixels(self.drawn, found, self._shape).toarray()
        areas = np.add.outer(*([len(each.pixels) for each in regions] for regions in (self.drawn, found)))
        best = (shared / (areas - shared)).max(axis=1, initial=0).tolist()
        return {each.source: overlap for each, overlap in zip(self.drawn, best, strict=True)}


def _fitted(rows: list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray:
    """Logistic regression by Newton's method, held towards no correction."""
    terms, log_odds, truth, weights = map(np.concatenate, zip(*rows, strict=True))
    correction = np.zeros(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = expit(log_odds + np.einsum("nk,k", terms, correction))
        gradient = np.einsum("nk,n", terms, weights * (chance - truth)) + _RIDGE * correction
        # The floor keeps a step short where the network is sure and wrong.
        spread = weights * np.maximum(chance * (1 - chance), 0.3 * np.abs(chance - truth))
        curvature = np.einsum("nk,nl", terms * spread[:, None], terms) + _RIDGE * np.eye(len(correction))
        correction -= np.linalg.solve(curvature, gradient)
    return correction.astype(np.float32)
