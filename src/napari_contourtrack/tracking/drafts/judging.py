"""Give a draft's records their confidence and their uncertainty. No outline changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.block import Block
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import NOTHING_THERE, Record, Status
from napari_contourtrack.networks import block as network
from napari_contourtrack.tracking.drafts.errors import error_chances
from napari_contourtrack.tracking.drafts.islands import without_islands
from napari_contourtrack.tracking.finishing.measures import mean_intensities, with_intensities
from napari_contourtrack.tracking.planning.spans import Span, spans_of
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole.answers import longest_block
from napari_contourtrack.tracking.whole.confidence import with_interval
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, indices_of, with_keyframes

_ISLAND = 0.6  # the chance that a small part which touches no other is wrong
_UNLIKE_NEIGHBOURS = 0.8  # and that a pixel is, where the frames on both sides clearly say otherwise
_CLEARLY = 1.5  # pixels
_SAMPLES = 80  # across the uncertainty image
_FAINT = 0.04  # a smaller chance is not kept
_AROUND_CHANGE = 8  # frames that are judged again on either side of what a click has changed


def judge_spans(project: Project, spans: Sequence[Span], reader: Reader, mapper: Mapper) -> Iterator[int]:
    """Yields a frame of each span once that has been looked at, and then each frame once its records are in place."""
    draft, pixels = replace(project, records=project.records.copy()), Pixels(reader)
    judged: dict[int, dict[int, Record]] = {}
    found = mapper(lambda span: _judged(draft, span, span.frames, pixels), spans)
    for span, records in zip(spans, found, strict=True):
        for frame, record in records.items():
            judged.setdefault(frame, {})[span.obj] = record
        yield span.frames.start
    for frame in sorted(judged):
        project.records[frame] = {**project.records[frame], **judged.pop(frame)}
        yield frame


def judge_again(project: Project, before: Project, clicks: Sequence[Click], reader: Reader) -> None:
    """Around these clicks, and around what they have changed."""
    objects = project.drafted.intersection(click.obj for click in clicks)
    if not objects:
        return
    for span in spans_of(project):
        if span.obj in objects:
            touched = [click.frame for click in clicks if click.obj == span.obj and click.frame in span.frames]
            touched += [t for t in span.frames if before.outline_of(span.obj, t) != project.outline_of(span.obj, t)]
            if touched:
                start, stop = min(touched) - _AROUND_CHANGE, max(touched) + _AROUND_CHANGE + 1
                frames = range(max(start, span.frames.start), min(stop, span.frames.stop))
                for frame, record in _judged(project, span, frames, Pixels(reader)).items():
                    project.records[frame] = {**project.records[frame], span.obj: record}


def _judged(project: Project, span: Span, frames: range, pixels: Pixels) -> dict[int, Record]:
    """The records of these frames of the span."""
    volume = SpanVolume(project, span.obj, with_keyframes(project, span), pixels, project.clicks)
    wanted = range(frames.start - volume.frames.start, frames.stop - volume.frames.start)
    volume.guessed = without_islands(volume)  # far from the rest, they would make its block coarse
    chances: dict[int, Field] = {}
    for block, own in _blocks(volume):
        if shared := range(max(own.start, wanted.start), min(own.stop, wanted.stop)):
            by_sample = error_chances(volume, block)
            chances |= {index: block.plane_at(by_sample, index) for index in shared}
    return {volume.frames[index]: _record(volume, index, chances.get(index)) for index in wanted}


def _blocks(volume: SpanVolume) -> Iterator[tuple[Block, range]]:
    """As many as the object is long, each with the frames that it speaks for."""
    held = [index for index in range(volume.shape[0]) if volume.outline(index)]
    start = 0
    while held:
        first = volume.box(held[:1])
        assert first
        length = longest_block(volume, first, range(held[0], volume.shape[0]))
        own, held = [index for index in held if index < held[0] + length], [k for k in held if k >= held[0] + length]
        box = network.with_margin(volume.box(own) or first, volume.step)
        block = volume.block_around(box)
        stop = min(indices_of(block).stop, held[0] if held else volume.shape[0])
        yield block, range(max(start, indices_of(block).start), stop)
        start = stop


def _record(volume: SpanVolume, index: int, by_block: Field | None) -> Record:
    record = volume.record(index) or Record(Status.ABSENT)
    record, wrong = replace(record, provisional=False), _chances(volume, index, by_block)
    if wrong is None:
        return replace(record, status=Status.ABSENT, measures=NOTHING_THERE, uncertainty=None)
    held = mask_on(record.outline, wrong.grid)
    missing = float(wrong.values[~held].sum() * wrong.grid.step**2)
    record = replace(record, uncertainty=_as_bytes(wrong))
    if record.outline is None:
        there = float(wrong.values.max())
        measures = replace(NOTHING_THERE, confidence=1 - there, area_high=missing / there if there else 0.0)
        return replace(record, status=Status.ABSENT, measures=measures)

    window, mask = pixels_of(record.outline, volume.shape[1:])
    right, area = 1 - float(wrong.on(Grid.over(window), 0)[mask].mean()), record.measures.area
    measures = replace(record.measures, confidence=min(max(right * area / (area + missing), 0.01), 0.99))
    means = mean_intensities(window, mask, [Field(Grid.over(window), volume.pixels(index, window))])
    return with_intensities(with_interval(replace(record, measures=measures)), means)


def _chances(volume: SpanVolume, index: int, by_block: Field | None) -> Field | None:
    """That each sample of a frame is wrongly in or out. None if the object is nowhere near."""
    before, outline, after = (_drafted(volume, index + offset) for offset in (-1, 0, 1))
    windows = [bounds(each) for each in (outline, before and after) if each]
    windows += [by_block.grid.window] if by_block else []
    if not windows:
        return None
    window = Window.covering(windows).grown(1) & Window.whole(volume.shape[1:])
    grid = Grid.over(window, max(max(window.shape) / _SAMPLES, 1))
    wrong, held = by_block.on(grid, 0) if by_block else np.zeros(grid.shape, np.float32), mask_on(outline, grid)
    if 0 < index < volume.shape[0] - 1:
        depths = np.stack([signed_distance(mask_on(each, grid)) for each in (before, after)]) * grid.step
        # A round object's largest cross-section reaches beyond both of its neighbours, the more the further they are.
        unlike = np.where(held, -depths - volume.step, depths - volume.step / 4).min(axis=0) > _CLEARLY
        wrong = np.where(unlike, np.maximum(wrong, _UNLIKE_NEIGHBOURS), wrong)
    if index in volume.guessed:
        island = held & ~mask_on(volume.guessed[index], grid)
        wrong = np.where(island, _ISLAND, wrong)
    return Field(grid, np.where(wrong < _FAINT, 0, wrong).astype(np.float32))


def _drafted(volume: SpanVolume, index: int) -> Outline | None:
    """With its islands."""
    record = volume.record(index) if 0 <= index < volume.shape[0] else None
    return record.outline if record else None


def _as_bytes(wrong: Field) -> Field | None:
    values = np.rint(255 * wrong.values).astype(np.uint8)
    box = Window.of_mask(values)
    return None if box.empty else Field(wrong.grid, values).cropped(box.grown(1))
