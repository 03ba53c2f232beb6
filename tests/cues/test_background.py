import numpy as np
import pytest

from napari_contourtrack.cues.foreground import ForegroundCue, edge_weights, motion_mask
from napari_contourtrack.imaging.affine import IDENTITY
from tests import views
from tests.scenes import texture


def judged(image):
    known = views.examples()
    cue, prediction = ForegroundCue(known), views.prediction(known, image)
    background, log_odds = cue.score(cue.start(), prediction)
    return background, log_odds, edge_weights(prediction, 1, background.camera), prediction.now


@pytest.mark.parametrize("pan", [(0, 0), (2, -3)])
def test_a_fixed_or_panning_camera_is_undone(pan):
    background, log_odds, weights, now = judged(views.picture((5, 5), np.roll(views.GROUND, pan, (0, 1))))
    middle, depth = np.array([*np.divide(now.grid.shape, 2), 1]), views.depth(now.grid, (5, 5))
    assert (background.camera @ middle - middle[:2]) * now.grid.step == pytest.approx(np.negative(pan), abs=0.4)
    assert log_odds[depth > 2].mean() > 1
    assert log_odds[depth < -8].mean() < -1
    assert weights[depth < -12].mean() < 0.5 * weights[np.abs(depth) < 1].mean()


def test_motion_has_no_say_when_the_surroundings_change_throughout():
    _, log_odds, weights, now = judged(views.picture((0, 0), 0.3 + 0.25 * texture(views.SHAPE, 5, 2)))
    assert weights.min() > 0.9
    assert abs(log_odds[now.distance < -8].mean()) < 0.3


def test_only_what_moves_against_a_pan_is_in_the_mask():
    ground = (0.5 + 0.15 * texture((40, 50), 0))[..., None].astype(np.float32)
    now = np.roll(ground, (-2, -5), (0, 1))
    now[10:16, 10:16] += 0.3
    mask = motion_mask(now, ground, IDENTITY + [[0, 0, 2], [0, 0, 5]])
    assert mask[10:16, 10:16].min() > 0.9
    assert mask[22:32, :38].max() < 0.01
