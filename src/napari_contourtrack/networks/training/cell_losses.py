"""The cell network's lessons: crops of generated frames, each shown as a few of its cells would have it scaled."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.networks.cells import CORE, INSIDE, SEAM, Look, true_answers
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.scenes.films import film, random_habits
from napari_contourtrack.networks.training.cell_architecture import CellNet
from napari_contourtrack.networks.training.loop import Losses

_SIDE, _BATCH = 64, 16
_KEPT, _CROPS = 600, 20  # frames in the pool, and the crops that are taken for each new one


def cell_losses(network: CellNet, rng: np.random.Generator, bfloat16: bool) -> Losses:
    network.to(memory_format=torch.channels_last).train()  # type: ignore[call-overload]
    crops = _crops(rng)
    while True:
        batch = torch.from_numpy(np.stack(list(islice(crops, _BATCH))))
        inputs, truth = batch[:, : network.channels], batch[:, network.channels :]
        with torch.autocast("cpu", enabled=bfloat16):
            log_odds = network(inputs.contiguous(memory_format=torch.channels_last))[0].float()
        found, true = log_odds[:, INSIDE] > 0, truth[:, INSIDE] > 0.5
        yield _loss(log_odds, truth), float((found & true).sum() / (found | true).sum())


def _loss(log_odds: Tensor, truth: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits(log_odds, truth, reduction="none").mean((2, 3))
    each = entropy[:, INSIDE] + 1.5 * entropy[:, SEAM] + 1.5 * entropy[:, CORE]
    return (each + 0.25).log().mean()  # without the logarithm, hopeless crops would make up most of the gradient


def _crops(rng: np.random.Generator) -> Iterator[np.ndarray]:
    pool = [_lesson(rng) for _ in range(_KEPT // 5)]
    while True:
        pool = [*pool[1 - _KEPT :], _lesson(rng)]
        for _ in range(_CROPS):
            planes = pool[rng.integers(len(pool))]
            on_cells = np.argwhere(planes[-3 + INSIDE, ::4, ::4] > 0.5) * 4
            middle = on_cells[rng.integers(len(on_cells))] + rng.integers(-20, 21, 2)
            top, left = np.clip(middle - _SIDE // 2, 0, np.subtract(planes.shape[1:], _SIDE))
            crop = np.rot90(planes[:, top : top + _SIDE, left : left + _SIDE], int(rng.integers(4)), (1, 2))
            yield crop[:, ::-1] if rng.random() < 0.5 else crop


def _lesson(rng: np.random.Generator) -> np.ndarray:
    """The inputs for one frame, and after them the true answers."""
    while True:
        habits, width = random_habits(rng), log_uniform(rng, 10, 22)
        # Cells that divide often and lie close are the hard ones.
        cycle = habits.cycle if habits.arms > 1 else min(habits.cycle, habits.mitosis * rng.uniform(4, 10))
        habits = replace(habits, cycle=cycle, cover=min(1.4 * habits.cover + 0.03, 0.55))
        made = film(habits, 1, round(7 * width), width, rng, before=2)
        labels, frame = made.labels[0], Frame.of(made.image[0])
        boxes = enumerate(ndimage.find_objects(labels), 1)
        masks = [(Window(b[0].start, b[1].start, b[0].stop, b[1].stop), labels[b] == k) for k, b in boxes if b]
        whole = [(window, mask) for window, mask in masks if mask.sum() > 0.3 * width**2]
        if not whole:
            continue
        look = Look.of(frame, [whole[k] for k in rng.permutation(len(whole))[: rng.integers(1, 6)]])
        look = Look(look.step * np.exp(rng.normal(0, 0.18)), look.weights * np.float32(np.exp(rng.normal(0, 0.3))))
        grid = Grid.over(Window.whole(frame.shape), look.step)
        if _SIDE <= grid.shape[0] <= 3 * _SIDE:
            truth = Field(Grid.over(Window.whole(frame.shape)), true_answers(masks, frame.shape, width)).on(grid)
            if (truth[::4, ::4, INSIDE] > 0.5).any():
                return np.concatenate([look.inputs(frame.view(grid)), np.moveaxis(truth, 2, 0)])
