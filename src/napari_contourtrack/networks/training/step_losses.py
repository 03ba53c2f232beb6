"""The losses of the step and click networks. Many episodes are under way, so that a batch's samples are unrelated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_contourtrack.networks.training.loop import Losses

_BATCH = 24
_BATCHES_UNDER_WAY = 10
_SCORE_WEIGHT = 0.15


class Episode(Protocol):
    """A series of questions, each of which may depend on the network's answers so far."""

    def ask(self, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...

    def answer(self, log_odds: np.ndarray, overlap: float) -> bool: ...


def step_losses(
    network: nn.Module,
    episodes: Iterator[Episode],
    sides: Mapping[int, float],
    rng: np.random.Generator,
    batch: int = _BATCH,
) -> Losses:
    """On crops whose side has these odds.

    The network is given the inputs and the episodes that they are from.
    """
    under_way = [next(episodes) for _ in range(_BATCHES_UNDER_WAY * batch)]
    network.to(memory_format=torch.channels_last).train()  # type: ignore[call-overload]
    while True:
        side, chosen = int(rng.choice(list(sides), p=list(sides.values()))), rng.permutation(len(under_way))[:batch]
        asked = zip(*(under_way[k].ask(side) for k in chosen), strict=True)
        inputs, truth, counted = (torch.from_numpy(np.stack(each)) for each in asked)
        log_odds, scores = network(inputs.contiguous(memory_format=torch.channels_last), [under_way[k] for k in chosen])
        loss, overlaps = _loss(log_odds, scores, truth, counted)
        for k, answer, overlap in zip(chosen, log_odds.detach().numpy(), overlaps.tolist(), strict=True):
            if not under_way[k].answer(answer.copy(), overlap):
                under_way[k] = next(episodes)
        yield loss, float(overlaps.mean())


def _loss(log_odds: Tensor, scores: Tensor, truth: Tensor, counted: Tensor) -> tuple[Tensor, Tensor]:
    def total(values: Tensor) -> Tensor:
        return (values * counted).mean((1, 2))

    true, found, inside = truth > 0.5, log_odds.detach() > 0, log_odds.sigmoid()
    overlaps = (total((found & true).float()) + 1e-6) / (total((found | true).float()) + 1e-6)
    there = (total(true.float()) > 0).float()
    entropy = total(functional.binary_cross_entropy_with_logits(log_odds, truth, reduction="none"))
    shared = total(inside * truth)
    misfit = there * (1 - shared / (total(inside + truth) - shared + 1e-3))
    labelled = counted.flatten(1).any(1, keepdim=True).float()
    scoring = functional.binary_cross_entropy_with_logits(scores, torch.stack([overlaps, there], 1), labelled)
    # Cross-entropy keeps the log-odds honest, and the IoU makes thin and small objects count.
    return (4 * entropy + 0.5 * misfit).mean() + 2 * _SCORE_WEIGHT * scoring, overlaps
