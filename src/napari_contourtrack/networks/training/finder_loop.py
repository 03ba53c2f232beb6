"""Teach a finder. It starts from nothing, since what it is to find is known only from the user's stacks."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from napari_contourtrack.model.learnt import Weights
from napari_contourtrack.networks.training.finder_architecture import FinderNet
from napari_contourtrack.networks.training.finder_patches import Patches
from napari_contourtrack.networks.training.optimiser import Optimiser

_RATE, _WARM_UP = 0.03, 10
_BATCH = 12


def taught(patches: Patches, steps: int, seed: int) -> Generator[float, None, Weights]:
    """Yields the share that is done."""
    with torch.random.fork_rng([]):  # the user's own random numbers are not ours to draw
        torch.manual_seed(seed)
        network = FinderNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = Optimiser(network)
    for step in range(steps):
        batch = [patches.next() for _ in range(_BATCH)]
        inputs = torch.from_numpy(np.stack([each.inputs for each in batch]))
        truth = torch.from_numpy(np.stack([each.truth for each in batch])).permute(0, 3, 1, 2)
        known = torch.from_numpy(np.stack([each.known for each in batch])).permute(0, 3, 1, 2)
        network.zero_grad()
        log_odds = network(inputs.contiguous(memory_format=torch.channels_last))
        _loss(log_odds[:, : patches.objects], truth[:, : patches.objects], known[:, : patches.objects]).backward()
        optimiser.step(_RATE * min((step + 1) / _WARM_UP, 1 - step / steps))
        yield step / steps
    return network.folded().weights()


def _loss(log_odds: Tensor, truth: Tensor, known: Tensor) -> Tensor:
    """Cross-entropy keeps the log-odds honest, and the Dice makes a small object count."""
    entropy = functional.binary_cross_entropy_with_logits(log_odds, truth, known)
    inside = log_odds.sigmoid() * known
    shared, both = (inside * truth).sum((0, 2, 3)), (inside + truth * known).sum((0, 2, 3))
    return 3 * entropy + (1 - (2 * shared + 1) / (both + 1)).mean()
