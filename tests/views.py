"""What a cue is shown: a textured disc on its keyframe, and then a frame of the test's choice."""

import numpy as np

from napari_contourtrack import Outline
from napari_contourtrack.imaging.flow import optical_flow
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.adaptive.motion import sampling_for
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.motion.prediction import FramePair, Prediction
from tests.scenes import disc, texture

SHAPE, RADIUS = (140, 140), 34
GROUND, SKIN = 0.3 + 0.1 * texture(SHAPE, 0, 2), 0.8 + 0.1 * texture(SHAPE, 1, 3)


def picture(shift, ground=GROUND):
    return np.where(disc(SHAPE, np.add(70, shift), RADIUS), np.roll(SKIN, shift, (0, 1)), ground)


def keyframe():
    return Keyframe(Frame.of(picture((0, 0))), Outline.from_mask(disc(SHAPE, (70, 70), RADIUS)))


def examples():
    return Examples.of([keyframe()], sampling_for(60))


def prediction(known, image):
    pair = FramePair.of(known.start, Frame.of(image, 1), known.features, known.start.grid, np.zeros(2))
    return Prediction.by_flow(pair, optical_flow(pair.planes[0] + 0.5, pair.before[..., 0] + 0.5, coarse=True))


def depth(grid, shift):
    """The true signed distance of the shifted disc, in pixels."""
    rows, columns = grid.axes
    return RADIUS - np.hypot(rows - 70 - shift[0], columns - 70 - shift[1])
