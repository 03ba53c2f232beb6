"""Side outlines and clicks are constraints on single pixels. Tell whether an outline obeys them, and make it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.clicks.prompts import obeying
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, holds, mask_on, outline_of_pixels
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project
from napari_contourtrack.networks.click import Prompts

_ON_A_LINE = 4.0  # the least log-odds of a pixel in a side outline, against the object's rivals too


def is_obeyed(project: Project, click: Click) -> bool:
    return holds(project.outline_of(click.obj, click.frame), click.row, click.column) == click.inside


def lines_on(project: Project, frame: int) -> Iterator[tuple[int, Window, np.ndarray]]:
    """For each side outline: its object, the row or column in which it crosses the frame, and its pixels there."""
    for plane, drawn in project.side_outlines.items():
        window = Plane(*plane).line(project.shape[1:])
        line = Grid(frame, 0, 1, (1, max(window.shape)))
        for obj, outline in drawn.items():
            yield obj, window, mask_on(outline, line).reshape(window.shape)


def side_view(project: Project, obj: int, plane: Plane) -> Outline | None:
    """The object as its records show it there."""
    line, mask = Grid.over(plane.line(project.shape[1:])), np.zeros(plane.shape_in(project.shape), bool)
    for frame in project.frames:
        if outline := project.outline_of(obj, frame):
            mask[frame] = mask_on(outline, line).ravel()
    return Outline.from_mask(mask) if mask.any() else None


def drawn_pixels(project: Project, obj: int, frame: int) -> list[Outline]:
    """The object's pixels in its side outlines."""
    return [
        outline_of_pixels(window, mask)
        for owner, window, mask in lines_on(project, frame)
        if owner == obj and mask.any()
    ]


def with_side_outlines(project: Project, obj: int, frame: int, log_odds: Field) -> Field:
    """The log-odds, which lie on the frame's pixels, with the object's own lines as drawn and others' left free."""
    own, values = log_odds.grid.window, log_odds.values.copy()
    lines = sorted(lines_on(project, frame), key=lambda line: line[0] == obj)
    for owner, window, mask in lines:
        shared = window & Window(own.top, own.left, own.top + values.shape[0], own.left + values.shape[1])
        if not shared.empty:
            line, drawn = values[shared.within(own)], mask[shared.within(window)]
            if owner == obj:
                line[:] = np.where(drawn, np.maximum(line, _ON_A_LINE), np.minimum(line, -_ON_A_LINE / 4))
            else:
                line[drawn] = -CERTAIN
    return Field(log_odds.grid, values)


def with_clicks(clicks: Iterable[Click], obj: int, log_odds: Field) -> Field:
    """With the pixels of these clicks of one frame on their sides. Other objects' clicks inside are outside."""
    sides: dict[bool, list[tuple[int, int]]] = {True: [], False: []}
    for click in clicks:
        if click.obj == obj or click.inside:
            sides[click.inside and click.obj == obj].append((click.row, click.column))
    inside, outside = (np.array(sides[side], int).reshape(-1, 2) for side in (True, False))
    return obeying(log_odds, Prompts(None, inside, outside), radius=0)
