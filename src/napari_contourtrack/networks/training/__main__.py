"""Train a shipped network from a seed: `python -m napari_contourtrack.networks.training --help`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import cv2
import numpy as np
import torch
import typer

from napari_contourtrack.networks import step
from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.export import export
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.rollouts import rollouts
from napari_contourtrack.networks.training.targets import generated_targets

_RATE, _WARM_UP = 0.012, 50
_COOLING = 0.5  # the last share of the steps, in which the rate falls to nothing
_AVERAGED = 150  # steps: the weights that are kept are a running mean, since single ones differ a lot
_CHECKPOINT = 250
_STEP_SIDES = dict(zip(step.SIDES, (0.12, 0.2, 0.25, 0.2, 0.18, 0.05), strict=True))


def main(
    folder: Annotated[Path, typer.Argument(help="For the checkpoint and the weights. A run that was stopped goes on.")],
    steps: int = 20_000,
    seed: int = 0,
) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    torch.manual_seed(seed)
    network, done, checkpoint = UNet(step.CHANNELS), 0, folder / "step.pt"
    mean = torch.optim.swa_utils.AveragedModel(
        network, multi_avg_fn=torch.optim.swa_utils.get_ema_multi_avg_fn(1 - 1 / _AVERAGED), use_buffers=True
    )
    folder.mkdir(parents=True, exist_ok=True)
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        mean.load_state_dict(saved["mean"])
        done = saved["done"]

    rng, overlaps, began = np.random.default_rng([seed, done]), [], time.process_time()
    rates = (_RATE * min((k - done + 1) / _WARM_UP, 1, (1 - k / steps) / _COOLING) for k in range(done, steps))
    for count, overlap in enumerate(
        train(network, rollouts(generated_targets(rng), rng), _STEP_SIDES, rates, rng), done + 1
    ):
        mean.update_parameters(network)
        overlaps.append(overlap)
        if count % _CHECKPOINT == 0 or count == steps:
            torch.save({"network": network.state_dict(), "mean": mean.state_dict(), "done": count}, folder / "partial")
            (folder / "partial").replace(checkpoint)
            export(mean.module, step.CHANNELS, folder / "step.onnx")
            print(f"step {count}: IoU {np.mean(overlaps):.3f}, {time.process_time() - began:.0f} s", file=sys.stderr)
            overlaps.clear()


if __name__ == "__main__":
    typer.run(main)
