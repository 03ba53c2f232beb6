"""Adapt the shipped block network to clips of a user's volumes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import torch

from napari_contourtrack.imaging.slice_step import apparent_step
from napari_contourtrack.model.learnt import Weights
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.runtime import shipped_weights
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import episode
from napari_contourtrack.networks.training.block_losses import STEEPEST, block_losses
from napari_contourtrack.networks.training.clips import VariedClip
from napari_contourtrack.networks.training.loop import falling, train
from napari_contourtrack.networks.training.volume_targets import VolumeTarget, signed_depth

_RATE, _WARM_UP = 0.012, 5
_BATCH, _DELAY = 2, 4  # torch takes five times as long over a batch of one
_TRACKED = 0.6  # the share of the targets that start from the passes' own result, and not from made-up errors

Tracked = tuple[int, np.ndarray]  # a clip's keyframe, and the masks that the passes made from it


class BlockAdaptation:
    """One network for all objects. Every frame of the clips must be labelled."""

    def __init__(self, clips: Mapping[Clip, Tracked]) -> None:
        self._clips = clips
        with torch.random.fork_rng([]):  # the user's own random numbers are not ours to draw
            self._network = BlockNet()
        self._network.load_state_dict({name: torch.tensor(each) for name, each in shipped_weights(BLOCK).items()})

    def steps(self, count: int, rng: np.random.Generator) -> Iterator[float]:
        """Learn, and yield after each step."""
        episodes = (episode(target, rng, upright=True) for target in _targets(self._clips, rng))
        losses = block_losses(self._network, episodes, _BATCH, _DELAY)
        return train(self._network, losses, falling(_RATE, _WARM_UP, count), steepest=STEEPEST, relative=True)

    def learnt(self) -> Weights:
        return {name: values.detach().contiguous().numpy().copy() for name, values in self._network.named_parameters()}


def _targets(clips: Mapping[Clip, Tracked], rng: np.random.Generator) -> Iterator[VolumeTarget]:
    every = list(clips)
    steps = [each.step or apparent_step(each.image.astype(np.float32)) for each in every]
    while True:
        number = int(rng.integers(len(every)))
        varied, (frame, tracked) = VariedClip(every[number], rng, skipping=False), clips[every[number]]
        images, covers = zip(*map(varied.frame, range(len(tracked))), strict=True)
        image, cover = np.stack(images).mean(axis=3), np.stack(covers)
        true = cover > 0.5
        if not true[frame].any():
            continue
        estimate = np.stack(varied.moved(tracked)) > 0.5 if rng.random() < _TRACKED else None
        yield VolumeTarget(image, cover, signed_depth(true), steps[number], frame, true[frame], tracked=estimate)
