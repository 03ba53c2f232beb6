import numpy as np

from napari_contourtrack.cues.affine import IDENTITY
from napari_contourtrack.cues.background import Background, motion_mask, stabilised_change
from tests.scenes import texture

GROUND = (0.5 + 0.15 * texture((40, 50), 0))[..., None].astype(np.float32)
EVERYWHERE = np.ones((40, 50), bool)
PAN = IDENTITY + [[0, 0, 2], [0, 0, 5]]


def test_a_flickering_background_takes_two_layers_and_a_passer_by_none():
    model = Background.unknown(GROUND.shape)
    for light in [0, 0.4] * 6 + [0.8]:
        model = model.updated(GROUND + np.float32(light), EVERYWHERE)
    chances = {light: model.foreground(GROUND + np.float32(light)) for light in (0, 0.2, 0.4, 0.8)}
    assert max(chances[0].max(), chances[0.4].max()) < 0.01
    assert min(chances[0.2].min(), chances[0.8].min()) > 0.99


def test_the_model_follows_a_pan_and_knows_nothing_of_new_ground():
    model = Background.unknown(GROUND.shape).updated(GROUND, EVERYWHERE).resampled(PAN, (40, 50))
    chance = model.foreground(np.roll(GROUND, (-2, -5), (0, 1)))
    assert chance[:-2, :-5].max() < 0.01
    assert np.isnan(chance[-2:]).all()
    assert np.isnan(chance[:, -5:]).all()


def test_only_what_moves_against_a_pan_is_in_the_mask():
    now = np.roll(GROUND, (-2, -5), (0, 1))
    now[10:16, 10:16] += 0.3
    mask = motion_mask(stabilised_change(now, GROUND, PAN))
    assert mask[10:16, 10:16].min() > 0.9
    assert mask[22:32, :38].max() < 0.01
