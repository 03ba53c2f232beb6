"""What the click network is shown in order to outline an object on one frame. Training and use share this."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.networks.descriptions import CLICK
from napari_contourtrack.networks.planes import Planes

CHANNELS = len(CLICK.inputs)

_BOXED, _FREE = 1.2, 1.55  # a crop's side, in the object's: with a box, and where the object may yet prove larger
_LEAST_PIXELS = 12
_CLICK = 1.5  # samples: the radius of a click's mark
_NEAR = 0.15  # of the crop's side: how far a click's wider mark reaches


@dataclass(frozen=True, eq=False)
class Prompts:
    """In the frame's pixels. `box` is (2, 2): the top left and bottom right corners. Clicks are (n, 2)."""

    box: np.ndarray | None = None
    inside: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    outside: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def window(self) -> Window:
        """What is said to hold the object."""
        points = self.inside if self.box is None else np.vstack([self.box, self.inside])
        return Window.around(points) if len(points) else Window(0, 0, 0, 0)


def crop_for(prompts: Prompts, last: Field | None, side: int) -> Grid:
    """Around the box, or else around the `last` answer."""
    if prompts.box is not None or last is None:
        return Grid.square(prompts.window, max(_BOXED * max(prompts.window.shape) + 4, _LEAST_PIXELS), side)
    window = prompts.window | extent(last.values, last.grid)
    return Grid.square(window, max(_FREE * max(window.shape) + 4, _LEAST_PIXELS), side)


def click_inputs(frame: Frame, prompts: Prompts, last: Field | None, grid: Grid) -> np.ndarray:
    """(channels, side, side). `last` are the log-odds of the answer before, which this one is to improve."""
    view, inputs = frame.view(grid), np.zeros((CHANNELS, *grid.shape), np.float32)
    rows, columns = grid.axes
    for first, clicks in (4, prompts.inside), (6, prompts.outside):
        if len(clicks):
            away = np.sqrt(np.min([(rows - row) ** 2 + (columns - column) ** 2 for row, column in clicks], axis=0))
            inputs[first] = 3 * np.clip(_CLICK + 0.5 - away / grid.step, 0, 1)
            inputs[first + 1] = 2 * np.exp(-away / (_NEAR * grid.step * grid.shape[0]))
    likely = inputs[4] > 0
    if prompts.box is not None:
        middle, half = prompts.box.mean(axis=0), np.ptp(prompts.box, axis=0) / 2 + 0.5
        down, across = np.abs(rows - middle[0]), np.abs(columns - middle[1])
        inputs[8] = np.clip(np.minimum(half[0] - down, half[1] - across) / grid.step, -1, 1)
        likely |= (down / half[0]) ** 2 + (across / half[1]) ** 2 < 0.8
    if last is not None:
        inputs[9] = np.tanh(last.on(grid, -8) / 2)
        likely = (inputs[9] > 0) | (inputs[4] > 0) if (inputs[9] > 0).any() else likely
    inputs[10] = ~view.seen
    if not likely.any():
        likely[grid.shape[0] // 2, grid.shape[1] // 2] = True
    inputs[:4] = np.moveaxis(Planes.learnt(view, likely).of(view), 2, 0) * view.seen
    return inputs
