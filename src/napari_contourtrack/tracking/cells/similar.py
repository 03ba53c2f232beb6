"""Outline the cells of one frame that look like a few examples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.coerce import as_frame
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, has_pixels, zero_level
from napari_contourtrack.tracking.cells.finder import Finder, claim_of, firmness_of, not_under, outlined_region
from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.inputs import as_keyframes

MOST_PIXELS = 2**25
_LEAST_WORTH = 1.0  # with no other frame to bear it out, a doubtful cell is left out


def find_similar(image: Any, examples: Any, *, drawn_on: Any = None) -> dict[int, Outline]:
    """Outline the other cells of one frame that look like the `examples`.

    They may be from half to twice as wide. Look them over before tracking.

    Args:
        image: One frame, grey or with channels last.
        examples: One or a few outlined cells, as a label image or `{object: Outline, mask or polygon}`.
        drawn_on: The frame that holds the examples, if that is not `image`: another position of the same
            experiment, with the same magnification, exposure and channels.

    Returns:
        The examples under their own ids, and the others under the ids that follow, from the top down. With `drawn_on`,
        only the cells of `image`, from 1 on. Give it to `track` as a frame's outlines.
    """
    frame = as_frame(image)
    home = frame if drawn_on is None else as_frame(drawn_on)
    drawn = {obj: outline for obj, outline in as_keyframes({0: examples}, range(1), home.shape)[0].items() if outline}
    found = [each for each in similar_steps(frame, drawn, home) if each is not None][-1]
    kept = dict(sorted(drawn.items())) if home is frame else {}
    return kept | dict(enumerate(found, max(kept, default=0) + 1))


def similar_steps(
    frame: Frame, drawn: Mapping[int, Outline], home: Frame | None = None
) -> Iterator[list[Outline] | None]:
    """None whenever there is a chance to cancel, and at last the cells that are not `drawn`. These lie on `home`."""
    home = home or frame
    _check(frame, drawn, home)
    finder = Finder.learnt([(home, drawn)])
    yield None
    found = finder.find(frame, finder.grid(Window.whole(frame.shape)))
    yield None
    held = list(drawn.values()) if home is frame else []
    regions = not_under(found.regions, [outlined_region(each, found.grid) for each in held], found.grid.shape)
    regions = [each for each in regions if each.worth >= _LEAST_WORTH and finder.may_be_cell(len(each.pixels))]
    firmness = firmness_of(found.log_odds)
    claims = {k: claim_of(region, found.grid, firmness, frame.shape) for k, region in enumerate(regions)}
    kept = compete(claims, held, frame.shape)
    outlines = [each for each in map(zero_level, map(kept, claims)) if each and has_pixels(each, frame.shape)]
    yield sorted(outlines, key=lambda outline: outline.rings[0].mean(axis=0).tolist())


def _check(frame: Frame, drawn: Mapping[int, Outline], home: Frame) -> None:
    if not drawn or not all(outline.closed for outline in drawn.values()):
        raise ContourTrackError("There is no cell to go by. Draw a closed outline around at least one on this frame.")
    if np.prod(frame.shape) > MOST_PIXELS:
        raise ContourTrackError(f"Similar cells are found in frames of up to {MOST_PIXELS:,} pixels. Crop the stack.")
    here, there = (each.view(Grid.over(Window(0, 0, 1, 1))).pixels.shape[2] for each in (frame, home))
    if here != there:
        raise ContourTrackError(f"The examples' frame has {there} channels, and this one {here}. Give both the same.")
