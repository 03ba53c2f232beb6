"""Adapt the shipped step network to clips of a user's stacks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.learnt import Weights
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import shipped_weights
from napari_contourtrack.networks.step import CHANNELS, side_for
from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.clips import varied
from napari_contourtrack.networks.training.loop import falling, train
from napari_contourtrack.networks.training.rollouts import Rollout, rollouts
from napari_contourtrack.networks.training.step_losses import step_losses

_RATE, _WARM_UP = 0.008, 10
_BATCH = 16
_OFFSET_GAIN = 4.0  # offsets start from nothing, and so have further to go than the shipped weights
_OFFSET_LAYERS = "stem", "to_middle", "to_coarse", "context", "middle_again", "fine_again", "samples", "scores.0"


class Adaptation(nn.Module):
    """One network for all objects. Each object has its own offsets to some layers' biases, for either direction."""

    def __init__(self, clips: Sequence[Clip], objects: Sequence[int]) -> None:
        super().__init__()
        self._clips, self._objects, self._rows = clips, list(objects), torch.zeros(0, dtype=torch.long)
        with torch.random.fork_rng([]):  # the user's own random numbers are not ours to draw
            self.network = UNet(CHANNELS).folded()
        self.network.load_state_dict({name: torch.tensor(each) for name, each in shipped_weights(STEP).items()})
        self.offsets = nn.ParameterList()
        for layer in map(self.network.get_submodule, _OFFSET_LAYERS):
            self.offsets.append(nn.Parameter(torch.zeros(2 * len(objects), len(layer.get_parameter("bias")))))
            layer.register_forward_hook(partial(self._offset, self.offsets[-1]))

    def steps(self, count: int, rng: np.random.Generator) -> Iterator[float]:
        """Learn, and yield after each step."""
        sides = Counter(map(_side, self._clips))
        odds = {side: number / sides.total() for side, number in sides.items()}
        losses = step_losses(self, rollouts(varied(self._clips, rng), rng), odds, rng, _BATCH)
        return train(self, losses, falling(_RATE, _WARM_UP, count), relative=True)

    def forward(self, inputs: Tensor, episodes: Sequence[Rollout]) -> tuple[Tensor, Tensor]:
        self._rows = torch.tensor([2 * self._objects.index(each.obj) + each.forwards for each in episodes])
        return self.network(inputs)

    def learnt(self) -> tuple[Weights, dict[int, Weights]]:
        """The weights and the offsets, as `Learnt` has them."""
        tables = [_OFFSET_GAIN * each.detach().numpy() for each in self.offsets]
        return self.network.weights(), {
            obj: {f"{name}.bias": table[2 * k : 2 * k + 2] for name, table in zip(_OFFSET_LAYERS, tables, strict=True)}
            for k, obj in enumerate(self._objects)
        }

    def _offset(self, table: Tensor, layer: nn.Module, inputs: object, output: Tensor) -> Tensor:
        rows = _OFFSET_GAIN * table[self._rows]
        return output + rows.view(*rows.shape, *[1] * (output.ndim - 2))


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Sums come out the same only on the same number of threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _side(clip: Clip) -> int:
    widest = int(np.nanargmax(clip.areas))
    return side_for(Window.of_mask(clip.mask(widest)), clip.areas[widest] ** 0.5)
