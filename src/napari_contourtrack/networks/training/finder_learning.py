"""Train a finder. It starts from nothing, since what it is to find is known only from the user's stacks."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from napari_contourtrack.model.learnt import Weights
from napari_contourtrack.networks.training.finder_architecture import FinderNet
from napari_contourtrack.networks.training.finder_patches import Patches
from napari_contourtrack.networks.training.loop import Losses, falling, train

_RATE, _WARM_UP = 0.03, 10
_BATCH = 12


def learnt_finder(patches: Patches, steps: int, seed: int) -> Generator[float, None, Weights]:
    """Yields the share that is done."""
    with torch.random.fork_rng([]):  # the user's own random numbers are not ours to draw
        torch.manual_seed(seed)
        network = FinderNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    for done, _ in enumerate(train(network, _losses(network, patches), falling(_RATE, _WARM_UP, steps))):
        yield done / steps
    return network.folded().weights()


def _losses(network: FinderNet, patches: Patches) -> Losses:
    while True:
        batch, used = [patches.next() for _ in range(_BATCH)], slice(patches.objects)
        inputs = torch.from_numpy(np.stack([each.inputs for each in batch]))
        truth = torch.from_numpy(np.stack([each.truth[..., used] for each in batch])).permute(0, 3, 1, 2)
        known = torch.from_numpy(np.stack([each.known[..., used] for each in batch])).permute(0, 3, 1, 2)
        yield _loss(network(inputs.contiguous(memory_format=torch.channels_last))[:, used], truth, known)


def _loss(log_odds: Tensor, truth: Tensor, known: Tensor) -> tuple[Tensor, float]:
    """Cross-entropy keeps the log-odds honest, and the Dice makes a small object count."""
    entropy = functional.binary_cross_entropy_with_logits(log_odds, truth, known)
    inside = log_odds.sigmoid() * known
    shared, both = (inside * truth).sum((0, 2, 3)), (inside + truth * known).sum((0, 2, 3))
    dice = ((2 * shared + 1) / (both + 1)).mean()
    return 3 * entropy + 1 - dice, (dice / (2 - dice)).item()
