"""Generated stacks with known objects. They are all that the shipped networks have ever seen."""

import numpy as np

from napari_contourtrack.networks.scenes.acquisition import acquired
from napari_contourtrack.networks.scenes.anatomy import moving_organs, organs
from napari_contourtrack.networks.scenes.canvas import Scene
from napari_contourtrack.networks.scenes.cells import cells
from napari_contourtrack.networks.scenes.heart import heart
from napari_contourtrack.networks.scenes.membranes import membranes
from napari_contourtrack.networks.scenes.video import video

# Each kind with its share of the scenes. Organs vary the most, and so need the most.
KINDS = {organs: 0.53, membranes: 0.06, heart: 0.14, cells: 0.16, video: 0.07, moving_organs: 0.04}


def random_scene(rng: np.random.Generator) -> Scene:
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    return acquired(kind(rng), rng)
