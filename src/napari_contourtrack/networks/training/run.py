"""The training of one network: its schedule, its checkpoints, and the weights that are shipped."""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import torch

from napari_contourtrack.networks.training.architecture import Foldable
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.export import export

_WARM_UP = 50
_COOLING = 0.5  # the last share of the steps, in which the rate falls to nothing
_AVERAGED = 150  # steps: the weights that are kept are a running mean, since single ones differ a lot
_CHECKPOINT = 250

Training = Callable[[Iterator[float]], Iterator[float]]  # takes a step at each rate, and yields its batch's mean IoU


def on_one_core(seed: int) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    torch.manual_seed(seed)


class Run:
    """Goes on from its checkpoint if there is one. `path` is without a suffix."""

    def __init__(self, network: Foldable | BlockNet, path: Path) -> None:
        self.network, self.done, self._path = network, 0, path
        averaging = torch.optim.swa_utils.get_ema_multi_avg_fn(1 - 1 / _AVERAGED)
        self._mean = torch.optim.swa_utils.AveragedModel(network, multi_avg_fn=averaging, use_buffers=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.with_suffix(".pt").exists():
            saved = torch.load(path.with_suffix(".pt"))
            network.load_state_dict(saved["network"])
            self._mean.load_state_dict(saved["mean"])
            self.done = saved["done"]

    def until(self, steps: int, rate: float, training: Training) -> None:
        first, overlaps, began = self.done, [], time.process_time()
        rates = (rate * min((k - first + 1) / _WARM_UP, 1, (1 - k / steps) / _COOLING) for k in range(first, steps))
        for overlap in training(rates):
            self._mean.update_parameters(self.network)
            overlaps.append(overlap)
            self.done += 1
            if self.done % _CHECKPOINT == 0 or self.done == steps:
                self._save()
                seconds = time.process_time() - began
                print(f"{self._path.name} {self.done}: IoU {np.mean(overlaps):.3f}, {seconds:.0f} s", file=sys.stderr)
                overlaps.clear()

    def _save(self) -> None:
        partial = self._path.with_suffix(".partial")
        torch.save({"network": self.network.state_dict(), "mean": self._mean.state_dict(), "done": self.done}, partial)
        partial.replace(self._path.with_suffix(".pt"))
        export(self._mean.module, self._path)  # type: ignore[arg-type]
