"""The pieces of `spline-cues`, each on its own."""

import numpy as np
import pytest

from napari_contourtrack import Outline
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.methods.spline_cues import pose
from napari_contourtrack.methods.spline_cues.tracker import CuesTracker
from napari_contourtrack.priors.template import Template
from napari_contourtrack.spline.fit import simple_rings
from tests.scenes import disc, iou
from tests.views import SHAPE, keyframe, picture


def test_the_regression_on_intensities_recovers_a_shift():
    tracker = CuesTracker(resolve_settings("spline-cues", None), SpanInputs(keyframe()))
    motion = tracker.motion(tracker.start().last, Frame.of(picture((3, -4)), 1), with_flow=False)
    shifts = pose.by_intensity(motion, 64, np.random.default_rng(0)).points - motion.spline.points
    assert shifts.mean(axis=0) * motion.grid.step == pytest.approx((3, -4), abs=0.6)


def test_the_template_picks_the_shape_that_fits_and_cuts_off_a_leak():
    cross = np.zeros(SHAPE, bool)
    cross[55:85, 25:115] = cross[25:115, 55:85] = True
    shapes = [simple_rings(Outline.from_mask(mask)) for mask in (disc(SHAPE, (50, 50), 20), cross)]
    template = Template.of([[ring / 3 + 500 for ring in rings] for rings in shapes])
    leaky = cross | disc(SHAPE, (42, 42), 15)
    laid = template.laid(np.zeros(SHAPE, np.float32), np.where(leaky, 3, -3).astype(np.float32))
    assert iou(laid > 0, cross) > 0.9
    assert laid[40, 40] < -0.5
