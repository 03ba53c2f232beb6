"""Check a user's box and clicks, and make an outline obey them."""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.coerce import as_contrast_limits, as_frame
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.networks.click import Prompts

MOST_CLICKS = 200
_FIRM = 2.0  # the log-odds that a click gives its own pixel


def as_shown(image: Any, contrast_limits: Any) -> Frame:
    """The image as the user sees it while clicking."""
    frame = as_frame(image)
    if contrast_limits is None:
        return frame
    limits = as_contrast_limits(contrast_limits, frame.read(Window(0, 0, 1, 1)).shape[2])
    return replace(frame, read=lambda window: limits.clipped(frame.read(window)))


def as_prompts(box: Any, inside: Any, outside: Any, shape: tuple[int, int]) -> Prompts:
    prompts = Prompts(_box(box, shape), _clicks(inside, "inside", shape), _clicks(outside, "outside", shape))
    if both := {*map(tuple, prompts.inside.tolist())} & {*map(tuple, prompts.outside.tolist())}:
        row, column = min(both)
        raise ContourTrackError(f"The pixel ({row}, {column}) is clicked as both inside and outside. Drop one click.")
    return prompts


def obeying(log_odds: Field, prompts: Prompts, radius: float) -> Field:
    """Log-odds on the frame's pixels, with a disc around each click that was on the wrong side."""
    values, grid = log_odds.values.copy(), log_odds.grid
    rows, columns = grid.axes
    clicks = [
        (side, click, tuple(at))
        for side, points in ((1, prompts.inside), (-1, prompts.outside))
        for click, at in zip(points, np.rint(grid.from_frame(points)).astype(int), strict=True)
        if (at >= 0).all() and (at < grid.shape).all()
    ]
    for side, (row, column), at in clicks:
        if side * values[at] <= 0:
            cone = _FIRM * (1 - np.sqrt((rows - row) ** 2 + (columns - column) ** 2) / max(radius, 0.9))
            values = np.where(cone > -_FIRM, side * np.maximum(side * values, cone), values).astype(np.float32)
    for side, _, at in clicks:  # one disc may have covered another click
        values[at] = side * max(side * values[at], _FIRM / 4)
    return Field(grid, values)


def _numbers(given: Any, name: str, form: str) -> np.ndarray:
    try:
        numbers = np.array(given, np.float64)
        if np.isfinite(numbers).all():
            return numbers
    except (TypeError, ValueError):
        pass
    raise ContourTrackError(f"`{name}` must hold finite numbers. Give {form}, in pixels.")


def _box(given: Any, shape: tuple[int, int]) -> np.ndarray | None:
    """Its corners may come in any order, and it is cut to the image."""
    if given is None:
        return None
    form = "(top, left, bottom, right)"
    if (box := _numbers(given, "box", form)).size != 4:
        raise ContourTrackError(f"A box has four numbers, not {box.size}. Give {form}.")
    box = np.sort(box.reshape(2, 2), axis=0)
    if (box[1] < -0.5).any() or (box[0] >= np.subtract(shape, 0.5)).any():
        raise ContourTrackError(f"The box lies outside the image of {shape[0]} by {shape[1]} pixels. Give {form}.")
    return box.clip(0, np.subtract(shape, 1))


def _clicks(given: Any, name: str, shape: tuple[int, int]) -> np.ndarray:
    """As whole pixels."""
    form = "a list of (row, column) pairs"
    clicks = _numbers(() if given is None else given, name, form)
    if clicks.size and (clicks.ndim > 2 or clicks.shape[-1:] != (2,)):
        raise ContourTrackError(f"`{name}` cannot have the shape {clicks.shape}. Give {form}.")
    if len(clicks := np.floor(clicks.reshape(-1, 2) + 0.5)) > MOST_CLICKS:
        raise ContourTrackError(
            f"There are {len(clicks)} clicks; the limit is {MOST_CLICKS}. Draw the outline instead."
        )
    for row, column in clicks[((clicks < 0) | (clicks >= shape)).any(axis=1)]:
        raise ContourTrackError(
            f"The click ({row:g}, {column:g}) lies outside the image of {shape[0]} by {shape[1]} pixels. Give {form}."
        )
    return clicks.astype(int)
