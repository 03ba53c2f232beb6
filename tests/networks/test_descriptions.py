"""The shipped networks are what their descriptions say, and a saved model goes on meaning what it did."""

import hashlib
import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.io.saved.model import load_model, save_model
from napari_contourtrack.networks import runtime
from napari_contourtrack.networks.descriptions import NETWORKS, STEP
from napari_contourtrack.networks.step import StepInputs
from tests import views
from tests.io.test_saved_versions import FIXTURES


@pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)
def test_the_files_are_those_described(network):
    weights = files("napari_contourtrack.networks").joinpath("weights", network.weights)
    assert hashlib.sha256(weights.read_bytes()).hexdigest() == network.sha256
    assert runtime._session(network).get_inputs()[0].shape[1] == len(network.inputs)


def test_make_weights_trains_each_network_as_it_is_described():
    recipe = re.findall(r"call train,([\w.]+),([\w ]+)", (Path(__file__).parents[2] / "Makefile").read_text("utf-8"))
    trainers = {name: module for module, names in recipe for name in names.split() if module != "MODULE"}
    assert trainers == {name: network.trainer for name, network in NETWORKS.items()}


def test_the_step_network_sees_and_answers_as_in_release_0_2():
    """Saved models are weights for these very inputs. To change them, add a network with another id."""
    steps = StepInputs(views.keyframe(), views.keyframe(), 4, True)
    inputs = steps.of(steps.first, Frame.of(views.picture((4, -3)), 1), np.zeros(2), 48)[1]
    means = -0.74, 0, 0, -0.894, -0.737, -0.874, -0.501, -0.737, -0.498, -0.737, -0.499, -0.741, -0.506, 1, 0, 1
    spreads = 0.432, 0, 0, 1.346, 0.427, 1.296, 0.762, 0.466, 0.857, 0.466, 0.852, 0.466, 0.852, 0, 0, 0
    np.testing.assert_allclose(inputs.mean(axis=(1, 2)), means, atol=0.01)
    np.testing.assert_allclose(inputs[:, :20, 14:].std(axis=(1, 2)), spreads, atol=0.01)
    answer = runtime.ask(STEP, inputs)
    np.testing.assert_allclose(answer.log_odds[24, ::6], (-12.1, -8.0, 6.2, 6.8, 7.1, 6.6, -1.0, -9.5), atol=0.3)
    assert answer.overlap == pytest.approx(0.962, abs=0.005)


def test_a_model_that_names_no_network_is_of_the_first_and_an_unknown_one_is_refused(tmp_path):
    learnt = load_model(FIXTURES / "model-v1" / "copying.ctmodel")
    assert learnt.base == STEP.id
    save_model(replace(learnt, base="step-9"), tmp_path / "later.ctmodel")
    with pytest.raises(ct.ContourTrackError, match=r"'step-9'.*Upgrade"):
        load_model(tmp_path / "later.ctmodel")
