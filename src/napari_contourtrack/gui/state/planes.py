"""Planes through a stack, and what a document holds on them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import trace
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.plane import Plane

SLANT = 8  # pixels: from one frame to the next, a border that moves this far is still joined by a straight line


@dataclass(frozen=True, eq=False)
class Section:
    """An object on a plane. `uncertainty` is as a record's."""

    outline: Outline
    uncertainty: Field | None = None


def volume_frames(document: Document, frame: int, count: int) -> range:
    """Of `count` frames, those of the volume that holds this one."""
    return document.timeline.frames_around(frame) if document.timeline else range(count)


def sections(document: Document, plane: Plane, frames: range, frame_shape: tuple[int, int]) -> dict[int, Section]:
    """By object, as the user sees them. A side plane cuts through `frames`."""
    if plane.axis == 0:
        records = document.records(plane.at)
        return {
            obj: Section(outline, records[obj].uncertainty if obj in records else None)
            for obj, outline in document.outlines(plane.at).items()
        }
    crossed = plane.line(frame_shape)
    line, grid = Grid.over(crossed), Grid(frames.start, 0, 1, (len(frames), max(crossed.shape)))
    masks: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(grid.shape, bool))
    doubts: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(grid.shape, np.uint8))
    for place, frame in enumerate(frames):
        records = document.records(frame)
        for obj, outline in document.outlines(frame).items():
            if bounds(outline).meets(crossed):
                masks[obj][place] = mask_on(outline, line).ravel()
                if obj in records and (uncertainty := records[obj].uncertainty):
                    doubts[obj][place] = uncertainty.on(line, 0).ravel()
    found = {obj: Section(_outline(mask, grid), Field(grid, doubts[obj])) for obj, mask in masks.items() if mask.any()}
    for obj, drawn in document.side_edits.get(plane, {}).items():
        found.pop(obj, None)
        if drawn:
            found[obj] = Section(drawn)
    return found


def depth_in(padded: np.ndarray, slant: float = SLANT) -> np.ndarray:
    """Positive in a mask whose first axis runs through frames. Its zero slants from one frame's border to the next."""
    steps = slant, *[1] * (padded.ndim - 1)
    inward, outward = (np.asarray(distance_transform_edt(side, steps)) for side in (padded, ~padded))
    return np.where(padded, inward - 0.5, 0.5 - outward)


def _outline(mask: np.ndarray, grid: Grid) -> Outline:
    """It holds exactly these pixels, but has no steps."""
    box = Window.of_mask(mask).grown(1)
    depth = depth_in(np.pad(mask, 1)[box.shifted(1, 1).slices])
    return Outline(grid.to_frame(ring + (box.top, box.left)) for ring in trace(depth))
