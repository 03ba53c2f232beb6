"""Adapt the shipped block network to clips of a user's volumes."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping

import numpy as np
import torch

from napari_contourtrack.imaging.slice_step import apparent_step
from napari_contourtrack.model.learnt import Weights
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.runtime import shipped_weights
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import episode
from napari_contourtrack.networks.training.block_loop import Pace, train
from napari_contourtrack.networks.training.clips import VariedClip
from napari_contourtrack.networks.training.volume_targets import VolumeTarget, signed_depth

_RATE, _WARM_UP = 0.004, 5
_PACE = Pace(batch=1, batches_a_step=2, delay=4, relative=True)
_TRACKED = 0.6  # the share of the targets that start from the passes' own result, and not from made-up errors

Tracked = tuple[int, np.ndarray]  # a clip's keyframe, and the masks that the passes made from it


def adapted(clips: Mapping[Clip, Tracked], steps: int, rng: np.random.Generator) -> Generator[float, None, Weights]:
    """Yields the share that is done. Every frame of the clips must be labelled."""
    with torch.random.fork_rng([]):  # the user's own random numbers are not ours to draw
        network = BlockNet()
    network.load_state_dict({name: torch.tensor(each) for name, each in shipped_weights(BLOCK).items()})
    episodes = (episode(target, rng, upright=True) for target in _targets(clips, rng))
    rates = (_RATE * min((k + 1) / _WARM_UP, 1 - k / steps) for k in range(steps))
    for done, _ in enumerate(train(network, episodes, rates, _PACE)):
        yield done / steps
    return {name: values.detach().contiguous().numpy().copy() for name, values in network.named_parameters()}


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
