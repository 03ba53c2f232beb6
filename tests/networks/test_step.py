import subprocess
import sys

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.networks import runtime
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.step import StepInputs
from tests import views
from tests.scenes import discs, iou, line, mean_iou


def question(image, key=None):
    inputs = StepInputs(key or views.keyframe(), None, None, False)
    return inputs.of(inputs.first, Frame.of(image, 1), np.zeros(2), 48)


@pytest.mark.parametrize("members", [1, 6])
def test_the_network_follows_a_disc_and_knows_it(members, monkeypatch):
    monkeypatch.setitem(STEP.thresholds, "easy", 1)
    planes, inputs = question(views.picture((6, -5)))
    answer = runtime.ask(STEP, inputs, members)
    assert iou(answer.log_odds > 0, views.depth(planes.grid, (6, -5)) > 0) > 0.93
    assert answer.overlap > 0.85 and answer.presence > 0.9


def test_the_network_doubts_an_object_that_is_gone():
    there, gone = (runtime.ask(STEP, question(image)[1]) for image in (views.picture((0, 0)), views.GROUND))
    assert gone.presence * gone.overlap < there.presence * there.overlap - 0.25


def test_one_setting_leaves_the_weights_unread(monkeypatch):
    monkeypatch.setattr(runtime, "_session", None)
    stack, truth = discs(line((30, 25), (42, 50), 6))
    assert mean_iou(ct.track(stack, {0: truth[0]}, settings={"network": 0}).labels, truth) > 0.9
    with pytest.warns(UserWarning, match="failed on frame 1 .TypeError"):
        ct.track(stack, {0: truth[0]})


def test_tracking_needs_no_torch():
    code = """
import sys
sys.modules["torch"] = sys.modules["onnx"] = None
import napari_contourtrack as ct
sample = ct.samples.occluder()
print(*ct.track(sample.stack, sample.outlines, frames=range(2)).table.status[:2], "onnxruntime" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["drawn", "tracked", "True"]
