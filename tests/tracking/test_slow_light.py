"""Bleaching and brightening that are too slow, or too noisy, to show between two frames."""

import numpy as np
import pytest
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.exposure import Exposure
from napari_contourtrack.tracking.running.field_change import SharedFrame
from tests.scenes import disc, iou


def glowing(gain=0.5, frames=41, photons=600, offset=100, cells=1, shape=(80, 140), travel=40, growth=1.0):
    """Drifting cells under photon noise, and their labels. `gain` and `growth` (of area) are reached at the end."""
    rng = np.random.default_rng(0)
    starts = [(shape[0] / 2, 40), *rng.uniform(0, shape, (cells - 1, 2))]
    moves = np.array([(0, travel), *rng.normal(0, travel / 2, (cells - 1, 2))])
    brightness, stack, truth = np.array([0.0, 1.0, *rng.uniform(0.5, 1.2, cells - 1)]), [], []
    for time in np.linspace(0, 1, frames):
        labels = np.zeros(shape, np.uint8)
        for cell in reversed(range(cells)):
            labels[disc(shape, starts[cell] + time * moves[cell], 12 * growth ** (time / 2))] = cell + 1
        light = photons * (0.05 + ndimage.gaussian_filter(brightness[labels], 1)) * gain**time
        stack.append(offset + rng.poisson(light))
        truth.append(labels)
    return np.array(stack, np.uint16), np.array(truth)


def followed_gain(stack, truth):
    """Of each channel, on the last frame."""
    windows = [Window.of_mask(labels == 1) for labels in truth]
    first = exposure = Exposure.of(SharedFrame(Frame.of(stack[0])), windows[0])
    for index in range(1, len(stack)):
        exposure, _ = exposure.following(SharedFrame(Frame.of(stack[index], index)), windows[index - 1])
    return (exposure.levels.white - exposure.levels.black) / (first.levels.white - first.levels.black)


@pytest.mark.parametrize("gain", [0.5, 1, 2])
@pytest.mark.parametrize(
    "scene",
    [
        pytest.param({}, id="a lone cell"),
        pytest.param({"photons": 30, "offset": 0}, id="few photons and no offset"),
        pytest.param({"photons": 20_000, "frames": 200}, id="many photons and very slowly"),
        pytest.param({"shape": (200, 400), "travel": 300}, id="across a wide and empty field"),
        pytest.param({"cells": 20, "frames": 160}, id="dense and very slowly"),
    ],
)
def test_the_levels_follow_the_light(scene, gain):
    assert followed_gain(*glowing(gain, **scene)) == pytest.approx(gain, rel=0.02 if gain == 1 else 0.2)


@pytest.mark.parametrize("growth", [0.5, 2])
def test_a_change_of_size_is_no_change_of_light(growth):
    assert followed_gain(*glowing(1, growth=growth, shape=(300, 300))) == pytest.approx(1, abs=0.1)


def test_each_channel_bleaches_by_itself_beside_flat_ones_and_missing_pixels():
    (fading, truth), (steady, _) = glowing(photons=100), glowing(1, photons=100)
    stack = np.stack([fading, steady, 0 * steady, np.nan * steady], axis=-1)
    stack[:, :10], stack[:, 70, 20] = np.nan, np.inf
    assert followed_gain(stack, truth) == pytest.approx([0.5, 1, 1, 1], rel=0.15)


@pytest.mark.parametrize(
    ("preset", "scene"),
    [
        pytest.param("video", {}, id="bleaching"),
        pytest.param("video", {"gain": 2.5, "photons": 100, "offset": 0}, id="brightening"),
        pytest.param("cells", {"gain": 0.25, "photons": 60, "cells": 4, "frames": 24, "travel": 4}, id="several"),
        pytest.param(None, {"gain": 0.25, "photons": 60, "frames": 24, "travel": 20}, id="no preset"),
    ],
)
def test_cells_are_kept_while_the_light_changes(preset, scene):
    stack, truth = glowing(**scene)
    last = np.asarray(ct.track(stack, {0: truth[0]}, preset=preset).labels[-1])
    assert min(iou(last == cell, truth[-1] == cell) for cell in np.unique(truth[0])[1:]) > 0.8
