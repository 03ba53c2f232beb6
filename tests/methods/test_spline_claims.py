"""The papers' claims, as published. Each baseline runs with the best settings of a search on its scene."""

from functools import cache

import pytest

from benchmarks import spline_scenes as scenes
from benchmarks.spline_claims import CONTESTS, from_rough, restored_share, through_occlusion


@cache
def errors(name):
    return [entry.error(getattr(scenes, name)()) for entry in CONTESTS[name]]


def test_cues_beat_affine_condensation_in_clutter():
    cues, condensation = errors("clutter")
    assert cues <= 0.54 * condensation


def test_cues_beat_affine_condensation_under_non_rigid_motion():
    cues, condensation = errors("walker")
    assert cues <= 0.61 * condensation


@pytest.mark.parametrize("published", [True, False])
def test_cues_settle_from_a_rough_outline_within_six_frames(published):
    scene, outlines = from_rough(published=published)
    distances = scene.errors(outlines)
    assert distances[0] > 15
    assert distances[6:].max() < 1.5


def test_with_our_additions_shapes_restore_what_a_post_hides():
    scene, outlines = through_occlusion()
    assert restored_share(scene, outlines) > 0.8
    assert scene.errors(outlines).mean() < 1.5
    assert restored_share(*through_occlusion(regulation=0, template=0)) < 0.4


def test_twelve_refined_particles_follow_fingers_that_two_hundred_plain_ones_lose():
    refined, plain = errors("hand")
    assert refined < 0.5 * plain


def test_with_twelve_control_points_the_two_are_comparable():
    """What the sweeps gain, in pixels, is a small part of what they gain on the hand. Both keep up with the head."""
    (refined, plain), hand, scene = errors("head"), errors("hand"), scenes.head()
    assert abs(plain**0.5 - refined**0.5) < (hand[1] ** 0.5 - hand[0] ** 0.5) / 5
    assert max(refined, plain) < scene.errors(scene.truth[:1] * len(scene.truth)).mean() / 10
