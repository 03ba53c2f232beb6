"""Train the shipped networks from a seed: `python -m napari_contourtrack.networks.training --help`."""

import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated

import cv2
import numpy as np
import torch
import typer

from napari_contourtrack.networks import click, scenes, step
from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.clicking import clickings
from napari_contourtrack.networks.training.export import export
from napari_contourtrack.networks.training.loop import Episode, train
from napari_contourtrack.networks.training.optimiser import Optimiser
from napari_contourtrack.networks.training.rollouts import rollouts
from napari_contourtrack.networks.training.targets import generated_targets

_RATE, _WARM_UP = 0.012, 50
_COOLING = 0.5  # the last share of the steps, in which the rate falls to nothing
_AVERAGED = 150  # steps: the weights that are kept are a running mean, since single ones differ a lot
_CHECKPOINT = 250
# The odds of each side of the crops.
_STEP_SIDES = dict(zip(step.SIDES, (0.12, 0.2, 0.25, 0.2, 0.18, 0.05), strict=True))
_CLICK_SIDES = {40: 0.2, 48: 0.4, 56: 0.15, 64: 0.25}


def main(
    folder: Annotated[Path, typer.Argument(help="For checkpoints and weights. A run that was stopped goes on.")],
    steps: Annotated[int, typer.Option(help="For the step network.")] = 23_000,
    click_steps: Annotated[int, typer.Option(help="For the click network, which starts from the other.")] = 3_500,
    seed: int = 0,
) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    torch.manual_seed(seed)
    folder.mkdir(parents=True, exist_ok=True)

    stepping = Run(UNet(step.CHANNELS), folder / "step")
    rng = np.random.default_rng([seed, stepping.done])
    stepping.until(steps, rollouts(generated_targets(rng, scenes.KINDS), rng), _STEP_SIDES, rng)

    clicking = Run(stepping.network.with_channels(click.CHANNELS, shared=4), folder / "click")
    rng = np.random.default_rng([seed, clicking.done, 1])
    clicking.until(click_steps, clickings(generated_targets(rng, scenes.STILL_KINDS), rng), _CLICK_SIDES, rng)


class Run:
    """The training of one network, from its checkpoint if there is one. `path` is without a suffix."""

    def __init__(self, network: UNet, path: Path) -> None:
        self.network, self.done, self._path = network, 0, path
        averaging = torch.optim.swa_utils.get_ema_multi_avg_fn(1 - 1 / _AVERAGED)
        self._mean = torch.optim.swa_utils.AveragedModel(network, multi_avg_fn=averaging, use_buffers=True)
        if path.with_suffix(".pt").exists():
            saved = torch.load(path.with_suffix(".pt"))
            network.load_state_dict(saved["network"])
            self._mean.load_state_dict(saved["mean"])
            self.done = saved["done"]

    def until(
        self, steps: int, episodes: Iterator[Episode], sides: Mapping[int, float], rng: np.random.Generator
    ) -> None:
        first, overlaps, began = self.done, [], time.process_time()
        rates = (_RATE * min((k - first + 1) / _WARM_UP, 1, (1 - k / steps) / _COOLING) for k in range(first, steps))
        for overlap in train(self.network, Optimiser(self.network), episodes, sides, rates, rng):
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


if __name__ == "__main__":
    typer.run(main)
