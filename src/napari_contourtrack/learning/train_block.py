"""Train the block network from a seed: `python -m napari_contourtrack.learning.train_block --help`.

It learns on the mistakes that the real passes make in generated volumes, and so is trained after the step network.
"""

from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import episode
from napari_contourtrack.networks.training.block_losses import STEEPEST, block_losses
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.run import Run, on_one_core
from napari_contourtrack.networks.training.volume_targets import volume_targets
from napari_contourtrack.tracking.track import track

_RATE = 0.005


def main(
    folder: Annotated[Path, typer.Argument(help="For checkpoints and weights. A run that was stopped goes on.")],
    steps: int = 8_500,
    seed: int = 0,
) -> None:
    on_one_core(seed)
    network = BlockNet()
    run = Run(network, folder / BLOCK.id)
    rng = np.random.default_rng([seed, run.done, 2])
    episodes = (episode(target, rng) for target in volume_targets(rng, _passes))
    run.until(steps, _RATE, partial(train, network, block_losses(network, episodes), batches=3, steepest=STEEPEST))


def _passes(volume: np.ndarray, frame: int, mask: np.ndarray) -> np.ndarray:
    result = track(volume, {frame: {1: mask}}, preset="slices", settings={"whole_volume": False})
    return np.asarray(result.labels) == 1


if __name__ == "__main__":
    typer.run(main)
