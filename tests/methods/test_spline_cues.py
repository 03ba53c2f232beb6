"""The pieces of `spline-cues`, each on its own."""

import numpy as np
import pytest

from napari_contourtrack import Outline
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.methods.protocol import Keyframe, SpanInputs
from napari_contourtrack.methods.spline_common.lens import depth_in
from napari_contourtrack.methods.spline_cues import motion
from napari_contourtrack.methods.spline_cues.stillness import Stillness
from napari_contourtrack.methods.spline_cues.template import Template
from napari_contourtrack.methods.spline_cues.tracker import CuesTracker
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.spline.fit import simple_rings
from tests.scenes import disc, iou, texture

SHAPE = (140, 140)
GROUND, SKIN = 0.3 + 0.1 * texture(SHAPE, 0, 2), 0.8 + 0.1 * texture(SHAPE, 1, 3)


def picture(shift, ground=GROUND):
    return np.where(disc(SHAPE, np.add(70, shift), 34), np.roll(SKIN, shift, (0, 1)), ground)


def approach(image, with_flow=True):
    inputs = SpanInputs(Keyframe(Frame.of(picture((0, 0))), Outline.from_mask(disc(SHAPE, (70, 70), 34))))
    tracker = CuesTracker(resolve_settings("spline-cues", None), inputs)
    state = tracker.start()
    return state, tracker.scout.approach(state.trail, Frame.of(image, 1), with_flow)


def stillness(image):
    state, scene = approach(image)
    depth = depth_in(scene.expected(), scene.inside.shape)
    return Stillness.of(state.background, state.trail.sight.grid, scene, depth), depth, scene.origin.step


def test_the_regression_on_intensities_recovers_a_shift():
    _, scene = approach(picture((3, -4)), with_flow=False)
    shifts = motion.by_intensity(scene, 64, np.random.default_rng(0)).points - scene.spline.points
    assert shifts.mean(axis=0) * scene.origin.step == pytest.approx((3, -4), abs=0.6)


@pytest.mark.parametrize("pan", [(0, 0), (2, -3)])
def test_a_fixed_or_panning_camera_is_undone(pan):
    still, depth, step = stillness(picture((5, 5), np.roll(GROUND, pan, (0, 1))))
    middle = np.array([*np.divide(depth.shape, 2), 1])
    assert (still.camera @ middle - middle[:2]) * step == pytest.approx(np.negative(pan), abs=0.4)
    assert still.foreground[depth > 2].mean() > 1
    assert still.foreground[depth < -8].mean() < -1
    assert still.moving[depth < -12].mean() < 0.5 * still.moving[np.abs(depth) < 1].mean()


def test_the_cues_drop_out_when_the_surroundings_change_throughout():
    still, depth, _ = stillness(picture((0, 0), 0.3 + 0.25 * texture(SHAPE, 5, 2)))
    assert still.moving.min() > 0.9
    assert abs(still.foreground[depth < -8].mean()) < 0.3


def test_the_template_picks_the_shape_that_fits_and_cuts_off_a_leak():
    cross = np.zeros(SHAPE, bool)
    cross[55:85, 25:115] = cross[25:115, 55:85] = True
    shapes = [simple_rings(Outline.from_mask(mask)) for mask in (disc(SHAPE, (50, 50), 20), cross)]
    template = Template.of([[ring / 3 + 500 for ring in rings] for rings in shapes])
    leaky = cross | disc(SHAPE, (42, 42), 15)
    laid = template.laid(np.zeros(SHAPE, np.float32), np.where(leaky, 3, -3).astype(np.float32))
    assert iou(laid > 0, cross) > 0.9
    assert laid[40, 40] < -0.5
