"""Train the cell network from a seed: `python -m napari_contourtrack.networks.training.cells --help`."""

from functools import partial
from typing import Annotated

import numpy as np
import typer

from napari_contourtrack.networks.descriptions import CELLS
from napari_contourtrack.networks.training.cell_architecture import CellNet
from napari_contourtrack.networks.training.cell_losses import cell_losses
from napari_contourtrack.networks.training.loop import train
from napari_contourtrack.networks.training.options import Folder, Share
from napari_contourtrack.networks.training.run import Run, on_one_core

_RATE = 0.012


def main(
    folder: Folder,
    share: Share = 1,
    seed: int = 0,
    bfloat16: Annotated[bool, typer.Option(help="It is faster only on CPUs that have it built in.")] = True,
) -> None:
    on_one_core(seed)
    network = CellNet(len(CELLS.inputs))
    run = Run(network, folder / CELLS.id)
    rng = np.random.default_rng([seed, run.done, 3])
    training = partial(train, network, cell_losses(network, rng, bfloat16), steepest=2.0)
    run.until(round(share * CELLS.steps), _RATE, training)


if __name__ == "__main__":
    typer.run(main)
