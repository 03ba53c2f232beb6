"""Train the step and click networks from a seed: `python -m napari_contourtrack.networks.training --help`."""

from functools import partial

import numpy as np
import typer

from napari_contourtrack.networks import click, scenes, step
from napari_contourtrack.networks.descriptions import CLICK, STEP
from napari_contourtrack.networks.training.architecture import UNet
from napari_contourtrack.networks.training.clicking import clickings
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.options import Folder, Share
from napari_contourtrack.networks.training.rollouts import rollouts
from napari_contourtrack.networks.training.run import Run, on_one_core
from napari_contourtrack.networks.training.step_losses import step_losses
from napari_contourtrack.networks.training.targets import generated_targets

_RATE = 0.012
# The odds of each side of the crops.
_STEP_SIDES = dict(zip(step.SIDES, (0.12, 0.2, 0.25, 0.2, 0.18, 0.05), strict=True))
_CLICK_SIDES = {40: 0.2, 48: 0.4, 56: 0.15, 64: 0.25}


def main(folder: Folder, share: Share = 1, seed: int = 0) -> None:
    """The click network starts from the step network."""
    steps, click_steps = round(share * STEP.steps), round(share * CLICK.steps)
    on_one_core(seed)

    network = UNet(step.CHANNELS)
    run = Run(network, folder / STEP.id)
    rng = np.random.default_rng([seed, run.done])
    episodes = rollouts(generated_targets(rng, scenes.KINDS), rng)
    run.until(steps, _RATE, partial(train, network, step_losses(network, episodes, _STEP_SIDES, rng)))

    network = network.with_channels(click.CHANNELS, shared=4)
    run = Run(network, folder / CLICK.id)
    rng = np.random.default_rng([seed, run.done, 1])
    clicks = clickings(generated_targets(rng, scenes.STILL_KINDS), rng)
    run.until(click_steps, _RATE, partial(train, network, step_losses(network, clicks, _CLICK_SIDES, rng)))


if __name__ == "__main__":
    typer.run(main)
