"""Each rule of the default method can be switched off."""

from functools import cache

import numpy as np
import pytest

import napari_contourtrack as ct
from benchmarks.rules import without
from napari_contourtrack.methods.adaptive.rules import Rule
from tests.scenes import disc, discs, line, texture


def fading():
    """Slices of a noisy rod that grows faint, and has a bright neighbour from the third on."""
    rod, neighbour = disc((64, 80), (32, 26), 12), disc((64, 80), (32, 54), 9)
    contrast, beside = np.array([90, 70, 30, 15, 5, 0, 0])[:, None, None], np.arange(7)[:, None, None] > 1
    return 60 + contrast * rod + 200 * beside * neighbour + 14 * texture((7, 64, 80), 0), {0: rod}


def crossing():
    stack, truth = discs(line((30, 18), (42, 102), 30), line((44, 102), (36, 18), 30))
    return stack, {0: truth[0] == 1}


def hiding():
    stack, truth = discs(line((36, 18), (36, 140), 40), shape=(72, 160), wall=slice(60, 96))
    return stack, {0: truth[0]}


def between():
    stack, truth = discs(line((30, 25), (36, 45), 6))
    return stack, {0: truth[0], 5: truth[5]}


def faint():
    return 60 + 14 * texture((3, 64, 64), 0), {0: disc((64, 64), (32, 32), 12)}


def shedding():
    """A scrap breaks away from a disc."""
    body = disc((72, 100), (36, 30), 16)
    truth = np.array([body | disc((72, 100), (36, 46 + 2 * k), 4) for k in range(10)])
    return 30 + 150 * truth + 5 * texture(truth.shape, 0), {0: truth[0]}


def brain():
    sample = ct.samples.brain()
    return sample.stack, sample.outlines


def dimming():
    """Slices of a rod that keeps its edge, and loses its texture's difference from the ground."""
    rod, grain = disc((64, 64), (32, 32), 14), texture((6, 64, 64), 1, 0.6)
    return 100 + 8 * texture((6, 64, 64), 0) + rod * np.array([60, 14, 14, 14, 14, 14])[:, None, None] + 3 * grain, {
        0: rod,
        5: rod,
    }


def vanishing():
    stack, truth = discs([(36, 60)] * 2 + [None] * 2)
    return stack, {0: truth[0]}


TRIALS = [
    (between, None),
    (between, "cells"),
    (fading, "slices"),
    (faint, None),
    (dimming, "slices"),
    (vanishing, None),
    (vanishing, "video"),
    (brain, "slices"),
    (shedding, "video"),
    (crossing, "video"),
    (hiding, "video"),
]


@cache
def outcome(scene, preset, rule):
    with without(rule):
        result = ct.track(*scene(), preset=preset)
    return dict(result.contours), np.asarray(result.uncertainty).tobytes()


@pytest.mark.parametrize("rule", Rule, ids=lambda rule: rule.name)
def test_switching_a_rule_off_changes_some_result(rule):
    assert any(outcome(*trial, rule) != outcome(*trial, None) for trial in TRIALS)
