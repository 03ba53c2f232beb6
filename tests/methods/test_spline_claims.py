"""The papers' claims. Each baseline runs with the best settings of a search on its scene."""

from benchmarks import spline_scenes as scenes
from benchmarks.spline_claims import CONTESTS, from_rough, restored_share, through_occlusion


def errors(name):
    return [entry.error(getattr(scenes, name)()) for entry in CONTESTS[name]]


def test_cues_beat_affine_condensation_in_clutter():
    cues, condensation = errors("clutter")
    assert cues <= 0.54 * condensation


def test_cues_beat_affine_condensation_under_non_rigid_motion():
    cues, condensation = errors("swimmer")
    assert cues <= 0.61 * condensation


def test_cues_settle_from_a_rough_outline_within_six_frames():
    scene, outlines = from_rough()
    distances = scene.errors(outlines)
    assert distances[0] > 15
    assert distances[6:].max() < 1.5


def test_shapes_restore_what_is_hidden():
    scene, outlines = through_occlusion()
    assert restored_share(scene, outlines) > 0.8
    assert scene.errors(outlines).mean() < 1.5
    assert restored_share(*through_occlusion(regulation=0, template=0)) < 0.4


def test_twelve_refined_particles_follow_fingers_that_two_hundred_plain_ones_lose():
    refined, plain = errors("hand")
    assert refined < 0.5 * plain


def test_with_twelve_control_points_the_two_are_comparable():
    refined, plain = errors("head")
    assert max(refined, plain) < 0.25  # both within half a pixel
