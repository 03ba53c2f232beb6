"""One object's slices from one keyframe to the next: their pixels, its outlines so far, and what the user has said."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from napari_contourtrack.imaging.block import Block, Box, Region
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.slice_step import apparent_step
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record
from napari_contourtrack.networks.block import SHAPES, DrawnPlane, Point
from napari_contourtrack.tracking.planning.spans import Span
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.scope import model_of

_STEPS = 0.2, 30.0  # the least and the most pixels between slices that are believed
_LOOKED_AT = 7, 128  # frames, and pixels a side, from which the scale of brightness and an unknown step are judged
_BLANK_GROUND = 0.2  # the share of the surroundings from which a value is simply that of empty space
_WILD = 50.0  # on the scale where the object's surroundings span 1


class SpanVolume:
    """Its frames are counted from the first of `frames`, which include the keyframes at the ends.

    Attributes:
        guessed: Outlines that stand in for the records', by frame.
        keyframes: Those that hold. A click on one takes it out, so that it can be mended.
        network, calibration: Those of the project's model, if it has adapted the block network to this object.
    """

    def __init__(self, project: Project, obj: int, frames: range, pixels: Pixels, clicks: Sequence[Click]) -> None:
        self.project, self.obj, self.frames, self._pixels = project, obj, frames, pixels
        self.shape = len(frames), *project.shape[1:]
        model = model_of(project, obj)
        self.network, self.calibration = (model.block, model.revised.get(obj)) if model else (None, None)
        self.guessed: dict[int, Outline | None] = {}
        self.keyframes = {
            frame - frames.start: project.records[frame][obj].outline
            for frame, drawn in project.fixed_outlines.items()
            if obj in drawn and frame in frames
        }
        self.points = [
            Point((click.frame - frames.start, click.row, click.column), click.inside)
            for click in clicks
            if click.obj == obj and click.frame in frames
        ]
        self.side_outlines = {place: drawn[obj] for place, drawn in project.side_outlines.items() if obj in drawn}

    def record(self, index: int) -> Record | None:
        return self.project.records[self.frames[index]].get(self.obj)

    def outline(self, index: int) -> Outline | None:
        if index in self.guessed:
            return self.guessed[index]
        record = self.record(index)
        return record.outline if record else None

    def box(self, indices: Iterable[int]) -> Box | None:
        """Around the object on these frames, as it is known so far and as the user has said."""
        boxes = []
        for index in indices:
            if outline := self.outline(index):
                boxes.append(box_of(bounds(outline), index))
            boxes += [box_of(chord, index) for chord in self.chords(index)]
            boxes += [Box.at(point.voxel) for point in self.points if point.inside and point.voxel[0] == index]
        return Box.around(boxes).within(self.shape) if boxes else None

    def chords(self, index: int) -> Iterator[Window]:
        """The line in which each side outline crosses a frame, from end to end."""
        for (axis, at), outline in self.side_outlines.items():
            frame, length = self.frames[index], self.shape[3 - axis]
            if outline and bounds(outline).top <= frame < bounds(outline).bottom:
                held = np.flatnonzero(mask_on(outline, Grid(frame, 0, 1, (1, length))))
                if len(held):
                    start, stop = int(held[0]), int(held[-1]) + 1
                    yield Window(at, start, at + 1, stop) if axis == 1 else Window(start, at, stop, at + 1)

    def mask(self, index: int, window: Window) -> np.ndarray:
        outline = self.outline(index)
        if outline and bounds(outline).meets(window):
            return mask_on(outline, Grid.over(window))
        return np.zeros(window.shape, bool)

    def pixels(self, index: int, window: Window) -> np.ndarray:
        """The stack's own values, as (rows, columns, channels)."""
        return self._pixels.read(self.frames[index], window)

    def scaled(self, index: int, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """As `Levels.scaled`. A blank frame is missing too, unless the object's surroundings have that very value."""
        raw = self.pixels(index, window)
        pixels, missing = self._levels.scaled(raw)
        if (raw == raw[0, 0]).all() and np.mean([each == raw[0, 0] for each in self._first_look]) < _BLANK_GROUND:
            missing = np.ones(window.shape, bool)
        return np.clip(pixels, -_WILD, _WILD), np.zeros(window.shape, bool) if missing is None else missing

    def block_around(self, box: Box) -> Block:
        return Block.around(box, self.shape, self.step, SHAPES)

    def image(self, block: Block) -> np.ndarray:
        """The block's samples, with channels last. For a missing frame, the nearest other one stands in."""
        window, planes, seen = window_of(block.region), [], []
        for index in indices_of(block):
            pixels, missing = self.scaled(index, window)
            planes.append(block.sampled_plane(np.moveaxis(pixels, 2, 0), 0))
            seen.append(not missing.all())
        every, shown = np.arange(len(planes)), np.flatnonzero(seen)
        nearest = shown[np.abs(every[:, None] - shown).argmin(axis=1)] if len(shown) else every
        return np.moveaxis(block.sampled_across(np.stack(planes)[nearest]), 1, 3)

    def estimate(self, block: Block) -> np.ndarray:
        """The share of each of the block's samples that the outlines so far hold."""
        window = window_of(block.region)
        return block.sampled_across(np.stack([block.sampled_plane(self.mask(k, window), 0) for k in indices_of(block)]))

    def planes(self, block: Block) -> list[DrawnPlane]:
        """The keyframes and side outlines that cross the block."""
        frames, rows, columns = block.region
        planes = [plane_of(outline, index, block) for index, outline in self.keyframes.items()]
        for (axis, at), outline in self.side_outlines.items():
            across = columns if axis == 1 else rows
            window = Window(frames.start, across.start, frames.stop, across.stop).shifted(self.frames.start, 0)
            planes.append(DrawnPlane(axis, at, mask_on(outline, Grid.over(window)), (frames.start, across.start)))
        return [
            plane for plane in planes if block.region[plane.axis].start <= plane.index < block.region[plane.axis].stop
        ]

    @cached_property
    def spacing(self) -> np.ndarray:
        """The true length of a step along each axis, in pixels. Without the stack's own, the pictures tell."""
        stack = self.project.stack
        if stack.spacing and (stack.units is None or len(set(stack.units)) == 1):
            lengths = np.abs(stack.spacing)
            return np.clip(lengths / np.sqrt(lengths[1] * lengths[2]), *_STEPS)
        frames = np.stack([self._levels.scaled(pixels)[0] for pixels in self._first_look])
        return np.array([apparent_step(np.clip(frames, -_WILD, _WILD)), 1, 1])

    @property
    def step(self) -> float:
        return float(self.spacing[0])

    @cached_property
    def _first_look(self) -> list[np.ndarray]:
        """A few consecutive frames around the first outline."""
        count, side = _LOOKED_AT
        drawn = [index for index, outline in self.keyframes.items() if outline]
        box = self.box(drawn[:1] or range(self.shape[0])) or Box(np.zeros(3), np.array(self.shape, float))
        half = np.array([count / 2, *np.minimum(np.maximum(box.size[1:].max(), 12), [side / 2] * 2)])
        middle = (box.low + box.high) / 2
        middle[0] = np.clip(middle[0], half[0], max(self.shape[0] - half[0], half[0]))
        frames, *_ = region = Box(middle - half, middle + half).within(self.shape).region
        return [self.pixels(index, window_of(region)) for index in range(frames.start, frames.stop)]

    @cached_property
    def _levels(self) -> Levels:
        return Levels.of(np.concatenate(self._first_look)[::3, ::2])


def with_keyframes(project: Project, span: Span) -> range:
    """The span's frames, and those at its ends on which its object is drawn."""
    within = project.volume_around(span.frames.start)
    before, after = (end in within and span.obj in project.fixed_outlines.get(end, {}) for end in span.ends)
    return range(span.frames.start - before, span.frames.stop + after)


def plane_of(outline: Outline | None, index: int, block: Block) -> DrawnPlane:
    window = window_of(block.region)
    return DrawnPlane(0, index, mask_on(outline, Grid.over(window)), (window.top, window.left))


def box_of(window: Window, index: int) -> Box:
    return Box(
        np.array([index, window.top, window.left], float), np.array([index + 1, window.bottom, window.right], float)
    )


def window_of(region: Region) -> Window:
    return Window(region[1].start, region[2].start, region[1].stop, region[2].stop)


def indices_of(block: Block) -> range:
    return range(block.region[0].start, block.region[0].stop)
