"""A small network that gives log-odds for each row of a table, and its training."""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_contourtrack.networks.training.export import write

_WIDTH, _BATCH, _RATE, _DECAY = 64, 512, 0.01, 0.05
_JITTER = 0.08  # of each input, so that the network does not lean on what only generated films have


class RowNet(nn.Sequential):
    def __init__(self, columns: int) -> None:
        hidden = nn.Linear(columns, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH), nn.ReLU()
        super().__init__(*hidden, nn.Linear(_WIDTH, 1), nn.Flatten(0))
        self.columns = columns

    def log_odds(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self(torch.from_numpy(rows)).detach().numpy())


def fitted(rows: np.ndarray, truth: np.ndarray, steps: int) -> RowNet:
    """Rows whose `truth` is NaN are left out."""
    inputs, answers = torch.from_numpy(rows[~np.isnan(truth)]), torch.from_numpy(truth[~np.isnan(truth)]).float()
    network = RowNet(rows.shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(len(inputs), (_BATCH,))
        optimiser.zero_grad()
        _loss(network, inputs[batch] + _JITTER * torch.randn(_BATCH, network.columns), answers[batch]).backward()
        optimiser.step()
        schedule.step()
    loss = _loss(network, inputs, answers).item()
    print(f"{len(inputs)} rows, {answers.sum():.0f} of them true: cross-entropy {loss:.4f}", file=sys.stderr)
    return network


def export_rows(network: RowNet, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write(network, (1, network.columns), {"inputs": {}, "log_odds": {}}, np.float32, path)


def _loss(network: RowNet, inputs: Tensor, answers: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(network(inputs), answers)
