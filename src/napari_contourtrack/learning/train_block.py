"""Train the block network from a seed: `python -m napari_contourtrack.learning.train_block --help`.

It learns on the mistakes that the real passes make in generated volumes, and so is trained after the step network.
"""

from functools import partial

import numpy as np
import typer

from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.training.block_architecture import BlockNet
from napari_contourtrack.networks.training.block_episodes import episode
from napari_contourtrack.networks.training.block_losses import STEEPEST, block_losses
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.options import Folder, Share
from napari_contourtrack.networks.training.run import Run, on_one_core
from napari_contourtrack.networks.training.volume_targets import volume_targets
from napari_contourtrack.tracking.track import track

_RATE = 0.005


def main(folder: Folder, share: Share = 1, seed: int = 0) -> None:
    on_one_core(seed)
    network = BlockNet()
    run = Run(network, folder / BLOCK.id)
    rng = np.random.default_rng([seed, run.done, 2])
    episodes = (episode(target, rng) for target in volume_targets(rng, _passes))
    training = partial(train, network, block_losses(network, episodes), batches=3, steepest=STEEPEST)
    run.until(round(share * BLOCK.steps), _RATE, training)


def _passes(volume: np.ndarray, frame: int, mask: np.ndarray) -> np.ndarray:
    result = track(volume, {frame: {1: mask}}, preset="slices", settings={"whole_volume": False})
    return np.asarray(result.labels) == 1


if __name__ == "__main__":
    typer.run(main)
