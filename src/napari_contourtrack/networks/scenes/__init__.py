"""Generated stacks with known objects. They are all that the shipped networks have ever seen.

The step, click and block networks learn on the kinds below, and the networks for cells on `films`.
"""

from collections.abc import Callable, Mapping

import numpy as np

from napari_contourtrack.networks.scenes.acquisition import acquired
from napari_contourtrack.networks.scenes.anatomy import moving_organs, organs
from napari_contourtrack.networks.scenes.canvas import Scene
from napari_contourtrack.networks.scenes.cells import cells
from napari_contourtrack.networks.scenes.heart import heart
from napari_contourtrack.networks.scenes.membranes import membranes
from napari_contourtrack.networks.scenes.neurites import neurites
from napari_contourtrack.networks.scenes.scans import bones, tumours, vessels, viscera
from napari_contourtrack.networks.scenes.spots import hot_spots, nuclei
from napari_contourtrack.networks.scenes.video import video

Kinds = Mapping[Callable[[np.random.Generator], Scene], float]

# Each kind with its share of the scenes. Organs vary the most, and so need the most.
KINDS: Kinds = {organs: 0.53, membranes: 0.06, heart: 0.14, cells: 0.16, video: 0.07, moving_organs: 0.04}
# For one frame alone, where figures of many colours are the hardest.
STILL_KINDS: Kinds = {organs: 0.48, membranes: 0.08, heart: 0.14, cells: 0.1, video: 0.2}
# For the block network, which also mends single frames of videos.
VOLUME_KINDS: Kinds = {
    viscera: 0.2,
    tumours: 0.16,
    vessels: 0.14,
    bones: 0.1,
    neurites: 0.08,
    nuclei: 0.05,
    hot_spots: 0.05,
    organs: 0.1,
    heart: 0.04,
    membranes: 0.03,
    video: 0.05,
}


def random_scene(rng: np.random.Generator, kinds: Kinds = KINDS) -> Scene:
    kind = list(kinds)[rng.choice(len(kinds), p=list(kinds.values()))]
    return acquired(kind(rng), rng)
