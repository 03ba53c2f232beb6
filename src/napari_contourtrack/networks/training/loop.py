"""The training loop. Each network brings its own losses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import fmean

from torch import Tensor, nn

from napari_contourtrack.networks.training.optimiser import Optimiser

Losses = Iterator[tuple[Tensor, float]]  # of batch after batch, each with its mean IoU


def train(
    network: nn.Module,
    losses: Losses,
    rates: Iterable[float],
    *,
    batches: int = 1,
    steepest: float | None = None,
    relative: bool = False,
) -> Iterator[float]:
    """Take one step for each of `rates`, and yield its mean IoU.

    Args:
        batches: How many go into a step.
        steepest: The norm that a step's gradient is cut to.
        relative: As for `Optimiser`.
    """
    optimiser = Optimiser(network, relative)
    for rate in rates:
        network.zero_grad()
        overlaps = []
        for loss, overlap in islice(losses, batches):
            loss.backward()
            overlaps.append(overlap)
        if steepest:
            nn.utils.clip_grad_norm_(network.parameters(), steepest, foreach=True)
        optimiser.step(rate)
        yield fmean(overlaps)


def falling(rate: float, warm_up: int, steps: int) -> list[float]:
    """The rates of a short run: up to `rate` over the first steps, and then down to nothing."""
    return [rate * min((step + 1) / warm_up, 1 - step / steps) for step in range(steps)]
