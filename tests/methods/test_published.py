"""The published forms, and the weighing by the network that they leave out."""

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.methods import METHODS, resolve_settings
from napari_contourtrack.model.presets import PRESETS
from napari_contourtrack.networks import runtime
from tests.scenes import disc, discs, line, mean_iou, texture

PAPERS = [name for name in METHODS if name not in ("adaptive", "sam2")]
WEIGHED = ["level-set-prior", "level-set-flow", "spline-cues"]


@pytest.mark.parametrize("method", PAPERS)
def test_the_published_form_replaces_the_preset_and_yields_to_the_user(method):
    published = resolve_settings(method, None, {"published": True})
    assert published != resolve_settings(method, None).model_copy(update={"published": True})
    assert all(resolve_settings(method, preset, {"published": "true"}) == published for preset in PRESETS)
    chosen = resolve_settings(method, "video", ct.settings_model(method)(published=True, particles=7))
    assert chosen == published.model_copy(update={"particles": 7})
    assert resolve_settings(method, "slices", chosen.model_dump(mode="json")) == chosen  # as a saved project does


def test_the_window_can_switch_the_published_form_on_and_off():
    options = Options("spline-cues", "slices").with_settings({"published": True, "stiffness": 1.0})
    assert options.settings == {"published": True, "stiffness": 1.0}
    assert options.with_settings({**options.settings, "published": False}).resolved == (
        Options("spline-cues", "slices", {"stiffness": 1.0}).resolved
    )


@pytest.mark.parametrize("method", PAPERS)
def test_the_published_form_follows_a_disc_without_learned_weights(method, monkeypatch):
    monkeypatch.delattr(runtime, "_session")
    truth = discs(line((30, 30), (33, 37), 12))[1]
    stack = (truth > 0) + 0.03 * texture(truth.shape, 0)
    labels = ct.track(stack, {0: truth[0]}, method=method, preset="slices", settings={"published": True}).labels
    assert mean_iou([truth[0]] * 11, truth[1:]) < 0.7
    assert mean_iou(labels[1:], truth[1:]) > 0.85


@pytest.mark.parametrize("method", WEIGHED)
def test_weighing_keeps_the_outline_out_of_a_neighbour_of_the_same_grey(method):
    """A solid tapers beside a larger one, with a thin dark wall between them."""
    shape = (72, 96)
    truth = np.array([disc(shape, (36, 34), radius) for radius in (18, 17, 15.5, 13.5, 11.5)])
    walled = np.array([disc(shape, (36, 34), radius + 1) for radius in (18, 17, 15.5, 13.5, 11.5)])
    stack = np.where(truth | (~walled & (np.arange(96) > 38)), 0.7, 0.35) + 0.04 * texture(truth.shape, 0, 0.7)
    weighed, unweighed = (
        mean_iou(ct.track(stack, {0: truth[0]}, method=method, preset="slices", settings=off).labels[1:], truth[1:])
        for off in ({"whole_volume": False}, {"whole_volume": False, "sharpness": 0})
    )
    assert 1 - weighed < min(0.75 * (1 - unweighed), 0.05)
