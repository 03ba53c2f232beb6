"""One picture of a whole result: a dozen frames with their outlines, cut to where the objects are."""

import math
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np
from PIL import Image

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.overlay import Overlay
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status

_TILES, _ACROSS, _TILE_SIDE, _GAP = 12, 4, 400, 4


def write(project: Project, what: str, draft: Path, name: str) -> None:
    frames = _chosen(project)
    boxes = [bounds(r.outline) for frame in frames for r in project.records[frame].values() if r.outline]
    window = surroundings(reduce(or_, boxes), project.shape[1:])
    overlay = Overlay.of(project, window, _TILE_SIDE)
    across, (width, height) = min(len(frames), _ACROSS), np.add(overlay.size, _GAP).tolist()
    sheet = Image.new("RGB", (across * width - _GAP, math.ceil(len(frames) / across) * height - _GAP), "white")
    for place, frame in enumerate(frames):
        pixels = np.asarray(project.stack.data[(frame, *window.slices)])
        tile = Image.fromarray(overlay.draw(pixels, frame, project.records[frame]))
        sheet.paste(tile, (place % across * width, place // across * height))
    sheet.save(draft, "PNG")


def _chosen(project: Project) -> list[int]:
    """Evenly through the frames where some object is, or should be. A keyframe stands in for its nearest."""
    records = project.records
    drawn = next((t for t in project.drawn_frames if any(r.outline for r in records[t].values())), None)
    if drawn is None:
        raise ContourTrackError("No object is on any frame, so an overview has nothing to show. Draw an outline.")
    present = [t for t in sorted(records) if any(r.status is not Status.ABSENT for r in records[t].values())]
    chosen = np.array(present)[np.linspace(0, len(present) - 1, min(len(present), _TILES)).round().astype(int)]
    chosen[np.abs(chosen - drawn).argmin()] = drawn
    return sorted(chosen.tolist())


def surroundings(box: Window, shape: tuple[int, int]) -> Window:
    """With a margin, and no thin strip, so that there is room for the caption."""
    rows, columns = (math.ceil(max(1.4 * side, 0.9 * max(box.shape), 48) - side) // 2 for side in box.shape)
    return Window(box.top - rows, box.left - columns, box.bottom + rows, box.right + columns) & Window.whole(shape)
