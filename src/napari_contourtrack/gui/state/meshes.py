"""The surfaces of a document's objects, coarse enough for a window to turn them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.measure import marching_cubes

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.planes import SLANT, depth_in
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.surface import Surface
from napari_contourtrack.model.outline import Outline, bounds, mask_on

Part = tuple[int, int]  # an object and a time. A single stack has only time 0.

_MOST_SAMPLES = 2**22  # in the boxes around all parts together. Beyond that, the larger parts skip voxels.
_FEW_SAMPLES = 2**12  # which any part may have
_MARGIN, _BLUR, _LEAST_BLUR = 2, 1.1, 0.4  # in samples
_CLEAR = 0.1  # of the surface: the blur lets no sample change sides, so thin parts stay


class Mesh(NamedTuple):
    """The surface has vertices of (frame, row, column), and was made from these `outlines` by frame."""

    outlines: Mapping[int, Outline]
    surface: Surface | None


def meshes_of(
    document: Document, frames: range, frame_shape: tuple[int, int], step: float, known: Mapping[Part, Mesh]
) -> Generator[dict[Part, Mesh] | None, None, None]:
    """Yields None between parts, and at last all meshes. Those of the `known` that still hold are used again.

    `step` is the distance between frames, in pixels.
    """
    parts: dict[Part, dict[int, Outline]] = defaultdict(dict)
    for frame in frames:
        time = document.timeline.place(frame)[0] if document.timeline else 0
        for obj, outline in document.outlines(frame).items():
            parts[obj, time][frame] = outline
    meshes, samples = {}, max(_MOST_SAMPLES // max(len(parts), 1), _FEW_SAMPLES)
    for part, outlines in parts.items():
        is_known = part in known and known[part].outlines == outlines
        meshes[part] = known[part] if is_known else Mesh(outlines, _surface(outlines, frame_shape, step, samples))
        yield None
    yield meshes


def _surface(
    outlines: Mapping[int, Outline], frame_shape: tuple[int, int], step: float, samples: int
) -> Surface | None:
    box = Window.covering(map(bounds, outlines.values())) & Window.whole(frame_shape)
    if box.empty:
        return None
    first, count = min(outlines), max(outlines) - min(outlines) + 1
    side = (count * math.prod(box.shape) / samples) ** (1 / 3)
    # Slices are few and far apart, so they are skipped only where they outnumber the rows and columns.
    skip = math.ceil(side) if count > min(box.shape) else 1
    sampled = range(first, first + count, skip)
    grid = Grid.over(box, max(math.ceil(math.sqrt(len(sampled) * math.prod(box.shape) / samples)), 1))
    mask = np.zeros((len(sampled), *grid.shape), bool)
    for place, frame in enumerate(sampled):
        if frame in outlines:
            mask[place] = mask_on(outlines[frame], grid)
    if not mask.any():
        return None
    padded, slant = np.pad(mask, _MARGIN), min(max(step * skip / grid.step, 1), SLANT)
    depth = gaussian_filter(depth_in(padded, slant), (max(_BLUR / slant, _LEAST_BLUR), _BLUR, _BLUR))
    vertices, faces = marching_cubes(np.where(padded, np.maximum(depth, _CLEAR), np.minimum(depth, -_CLEAR)), 0)[:2]
    indices = Surface(vertices, faces).smoothed().vertices - _MARGIN
    return Surface(np.column_stack([first + skip * indices[:, 0], grid.to_frame(indices[:, 1:])]), faces)
