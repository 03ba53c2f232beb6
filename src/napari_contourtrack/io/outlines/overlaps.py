"""A file may give a pixel to several objects, and a result cannot. Say what that changes."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.wording import some


def warn_of_overlaps(path: Path, outlines: Outlines, size: Sequence[int]) -> None:
    covered: Counter[int] = Counter()
    areas: Counter[int] = Counter()
    for drawn in outlines.values():
        for obj, area, hidden in _covered({obj: outline for obj, outline in drawn.items() if outline}, tuple(size)):
            areas[obj] += area
            covered[obj] += hidden
    if +covered:
        losses = (
            f"{outlines.legend.title(obj)} loses {hidden:,} of its {areas[obj]:,} pixels"
            for obj, hidden in (+covered).most_common()
        )
        warnings.warn(
            f"Objects overlap in {path.name}. Their outlines are kept whole, but in labels and measures a pixel "
            f"belongs to the smallest: {some(losses)}. To measure one whole, track it alone.",
            stacklevel=3,
        )


def _covered(drawn: dict[int, Outline], size: tuple[int, ...]) -> list[tuple[int, int, int]]:
    """Each object, its area, and how much of that lies under smaller ones."""
    pixels = {obj: pixels_of(outline, size) for obj, outline in drawn.items()}
    areas = {obj: int(mask.sum()) for obj, (_, mask) in pixels.items()}
    order = sorted(drawn, key=lambda obj: (areas[obj], -obj))  # from the top down, as `track` lays them
    boxes = np.array([(box.top, box.left, box.bottom, box.right) for box, _ in map(pixels.__getitem__, order)])
    found = []
    for rank, obj in enumerate(order):
        (window, mask), above = pixels[obj], boxes[:rank]
        near = ((above[:, :2] < boxes[rank, 2:]) & (above[:, 2:] > boxes[rank, :2])).all(axis=1)
        visible = mask.copy()
        for other, theirs in (pixels[order[k]] for k in np.flatnonzero(near)):
            both = window & other
            visible[both.within(window)] &= ~theirs[both.within(other)]
        found.append((obj, areas[obj], areas[obj] - int(visible.sum())))
    return found
