"""The losses of the block network. Questions wait until there are enough of one shape for a batch."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import Episode, Question
from napari_contourtrack.networks.training.loop import Losses

STEEPEST = 6.0


def block_losses(network: BlockNet, episodes: Iterator[Episode], batch: int = 3, delay: int = 30) -> Losses:
    """`delay` is how many episodes lie between two questions of one, so that the samples of a step are unrelated."""
    network.to(memory_format=torch.channels_last_3d).train()  # type: ignore[call-overload]
    waiting: dict[tuple[int, ...], list[tuple[Episode, Question]]] = defaultdict(list)
    answered: deque[tuple[Episode, np.ndarray]] = deque()

    def next_batch() -> list[tuple[Episode, Question]]:
        while True:
            with suppress(StopIteration):  # the episode is over
                if len(answered) > delay:
                    episode, log_odds = answered.popleft()
                    question = episode.send(log_odds)
                else:
                    episode = next(episodes)
                    question = next(episode)
                waiting[question.truth.shape].append((episode, question))
                if len(waiting[question.truth.shape]) == batch:
                    return waiting.pop(question.truth.shape)

    while True:
        asking, questions = zip(*next_batch(), strict=True)
        inputs = torch.from_numpy(np.stack([each.inputs for each in questions]))
        truth = torch.from_numpy(np.stack([each.truth for each in questions]))
        weights = torch.from_numpy(np.stack([each.weights for each in questions]))
        log_odds = network(inputs.contiguous(memory_format=torch.channels_last_3d))
        answered.extend(zip(asking, log_odds.detach().numpy(), strict=True))
        yield _loss(log_odds, truth, weights)


def _loss(log_odds: Tensor, truth: Tensor, weights: Tensor) -> tuple[Tensor, float]:
    def total(values: Tensor) -> Tensor:
        return (values * weights).mean((1, 2, 3))

    size, inside = total(truth), log_odds.sigmoid()
    entropy = total(functional.binary_cross_entropy_with_logits(log_odds, truth, reduction="none"))
    shared = total(inside * truth)
    misfit = 1 - (shared + 1e-4) / (total(inside) + size - shared + 1e-4)
    true, found = truth > 0.5, log_odds.detach() > 0
    overlap = (total(found & true) + 1e-6) / (total(found | true) + 1e-6)
    # Cross-entropy keeps the log-odds honest, and the IoU makes thin and small objects count.
    # Without the logarithm, the few hopeless questions would make up most of the gradient.
    return (entropy / (size + 0.03) + 0.5 * misfit + 0.05).log().mean(), float(overlap.mean())
