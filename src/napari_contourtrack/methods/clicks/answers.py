"""Ask the click network."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.networks.click import Prompts, click_inputs
from napari_contourtrack.networks.descriptions import CLICK
from napari_contourtrack.networks.runtime import ask

SIDE = 64
SLOPE = 2.0  # log-odds per sample from an outline, about as in the network's own answers
_BEYOND = np.float32(-8)  # the log-odds beyond the frame
_SEPARATE = 0.15  # of the largest part's area: in a box, a smaller part without a click is a stray


@dataclass(frozen=True, eq=False)
class Candidate:
    """An answer, the IoU that the network expects of it, and the levelled frame and the prompts that gave it."""

    frame: Frame
    prompts: Prompts
    log_odds: Field
    overlap: float


def answer(frame: Frame, prompts: Prompts, last: Field | None, grid: Grid, members: int = 1) -> tuple[Field, float]:
    """The log-odds, and the IoU that the network expects of them."""
    found = ask(CLICK, click_inputs(frame, prompts, last, grid), members)
    # The first sample beyond the frame keeps its value, so that an object reaches all the way to the border.
    near = cv2.dilate(frame.covers(grid).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    return Field(grid, np.where(near, found.log_odds, _BEYOND)), found.overlap


def without_strays(found: Field, prompts: Prompts) -> Field:
    grid, values = found.grid, found.values
    kept = parts_at(values > 0, grid, prompts.inside, None if prompts.box is None else _SEPARATE)
    return Field(grid, np.where(kept, values, -np.abs(values)))


def parts_at(mask: np.ndarray, grid: Grid, points: np.ndarray, large: float | None = None) -> np.ndarray:
    """The connected parts of `mask` at `points`, and those with at least the share `large` of the largest's area."""
    labels: np.ndarray = cv2.connectedComponents(mask.view(np.uint8))[1]
    areas = np.bincount(labels[mask], minlength=1)
    kept = areas >= large * areas.max() if large else np.zeros(len(areas), bool)
    for row, column in np.rint(grid.from_frame(points)).astype(int).clip(0, np.subtract(grid.shape, 1)):
        kept[labels[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]] = True
    return kept[labels] & mask
