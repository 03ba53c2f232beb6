"""What the user says about divisions, as changes of a document."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_contourtrack.gui.state import links
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.objects import FrameShape
from napari_contourtrack.gui.state.shapes import overlap
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.measures.lineage import daughters_of, descendants
from napari_contourtrack.methods.adaptive.cells.neck import Neck
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, bounds, has_pixels, mask_on, zero_level
from napari_contourtrack.tracking.planning.divisions import undivided
from napari_contourtrack.tracking.relinking import sole_successor

_SAME = 0.1  # the overlap from which a new outline mends its mother's, and is no bud
_REACH = 1.5  # in the mother's widths, from her edge to a daughter's middle
_LEAST_SHARE = 0.15  # of a cell, on either side of the neck that it is cut at


def divided(
    document: Document, frame: int, chosen: int, shape: FrameShape, insist: bool = False
) -> tuple[Document, int]:
    """With a division on this frame, and the mother.

    The daughters are the two outlines that were just drawn here; or a bud that was, and the cell beside it; or else
    the two halves of the chosen cell.

    Args:
        insist: The choice is the user's own. Otherwise it may only be the id that a new shape has got.
    """
    drawn = {obj: outline for obj, outline in document.edits_on(frame).items() if outline}
    tracked = document.as_tracked([(frame, obj) for obj in drawn]).outlines(frame)
    if len(drawn) > 2:
        raise ContourTrackError(f"There are {len(drawn)} new outlines on frame {frame}. Press K, and then use Parent.")
    mother = chosen if insist or chosen not in drawn else _likeliest_mother(document, frame, drawn)
    if _last_outline(document, mother, frame) is None:
        raise ContourTrackError(
            f"{document.title(mother)} is on no frame before frame {frame}. "
            "Choose the mother, and go to her daughters' first frame."
        )
    if len(drawn) == 2:
        outlines = list(drawn.values())
    elif mother not in tracked:
        raise ContourTrackError(f"{document.title(mother)} is not on frame {frame}. Draw both of her daughters there.")
    elif drawn and overlap(tracked[mother], *drawn.values()) < _SAME:
        outlines = [tracked[mother], *drawn.values()]
    else:
        outlines, drawn = _halves(drawn.get(mother) or tracked[mother], shape), {}

    first = max(document.objects) + 1
    document = _without_descendants(document.as_tracked([(frame, obj) for obj in drawn]), mother)
    later = [(t, obj) for t, obj in document.keyframes if obj == mother and t >= frame]
    document = document.with_keyframes({(frame, obj): each for obj, each in enumerate(outlines, first)}, later)
    return replace(document, divisions={**document.divisions, mother: Division(frame, (first, first + 1))}), mother


def undone(document: Document, frame: int, chosen: int) -> tuple[Document, int, int]:
    """Without the chosen cell's birth or division, whichever is nearer this frame. Also the mother, and its frame."""
    project, lives, parents = document.project, document.lives, document.parents
    events = [(abs(lives[chosen].start - frame), parents[chosen])] if chosen in parents else []
    events += [(abs(lives[chosen].stop - frame), chosen)] if chosen in daughters_of(parents) else []
    if project is None or not events:
        raise ContourTrackError(f"{document.legend.title(chosen)} has no mother and no daughters. Choose one that has.")
    mother = min(events)[1]
    at, outline, _ = undivided(project, mother)
    if daughter := sole_successor(project, mother):
        return links.join(document, (0, mother), (0, daughter)).document, mother, at
    return _without_descendants(document, mother).with_keyframes({(at, mother): outline}), mother, at


def _without_descendants(document: Document, mother: int) -> Document:
    """Their keyframes go, and what was said of their divisions. The next run drops the rest."""
    parents = document.parents | {obj: own for own, daughters in document.stated.items() for obj in daughters}
    family = descendants(parents, [mother])
    divisions = {own: each for own, each in document.divisions.items() if own not in {mother, *family}}
    document = document.with_keyframes({}, [key for key in document.keyframes if key[1] in family])
    return replace(document, divisions=divisions)


def _likeliest_mother(document: Document, frame: int, drawn: Mapping[int, Outline]) -> int:
    """The first shape has the id of the cell that was chosen when it was drawn. If that is far off, the nearest."""
    first, outlines = next(iter(drawn)), list(drawn.values())
    last = _last_outline(document, first, frame)
    if last and max(_gap(last, each) for each in outlines) < _REACH * max(bounds(last).shape):
        return first
    before = document.outlines(frame - 1)
    return min(before, key=lambda obj: sum(_gap(before[obj], each) for each in outlines), default=first)


def _last_outline(document: Document, obj: int, frame: int) -> Outline | None:
    """Before this frame."""
    return next(filter(None, (document.outlines(earlier).get(obj) for earlier in reversed(range(frame)))), None)


def _gap(first: Outline, second: Outline) -> float:
    return float(np.linalg.norm(np.concatenate(first.rings) - second.rings[0].mean(axis=0), axis=1).min())


def _halves(outline: Outline, shape: FrameShape) -> list[Outline]:
    """Cut at its neck, or else across its middle."""
    grid = Grid.over(bounds(outline).grown(2))
    mask = mask_on(outline, grid)
    depth, neck = signed_distance(mask), Neck.of(mask)
    if neck and np.count_nonzero(neck.sides == 2) > _LEAST_SHARE * np.count_nonzero(mask):
        sides = neck.divide(depth)
    else:
        centre = np.argwhere(mask).mean(axis=0)
        axis = np.linalg.svd(np.argwhere(mask) - centre, full_matrices=False)[2][0]
        along = (np.moveaxis(np.indices(mask.shape), 0, 2) - centre) @ axis
        sides = np.minimum(depth, along), np.minimum(depth, -along)
    halves = [half for side in sides if (half := zero_level(Field(grid, side))) and has_pixels(half, shape)]
    if len(halves) < 2 or not outline.closed:
        raise ContourTrackError("This outline cannot be cut in two. Draw both daughters.")
    return halves
