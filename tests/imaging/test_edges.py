import numpy as np
import pytest

from napari_contourtrack.imaging.edges import Feature, diffused, feature_vectors

ROWS, COLUMNS = np.indices((41, 41)) - 20
ACROSS = (0.6 * ROWS + 0.8 * COLUMNS)[..., None]


def strength(vectors):
    return np.hypot(*np.moveaxis(vectors, -1, 0))


def test_diffusion_removes_texture_but_keeps_an_edge_and_the_total():
    noisy = (COLUMNS > 0)[..., None] + np.random.default_rng(0).normal(0, 0.03, (41, 41, 3))
    smooth = diffused(noisy, contrast=0.06, steps=6)
    assert smooth[:, :20].std() < 0.012
    assert (smooth[:, 21] - smooth[:, 20]).mean() > 0.98
    assert smooth.sum(axis=(0, 1)) == pytest.approx(noisy.sum(axis=(0, 1)), rel=1e-4)


def test_an_edge_between_colours_of_equal_brightness_is_found():
    vector = feature_vectors((np.tanh(ACROSS) * (1, -1, 0)).astype(np.float32))[20, 20]
    assert np.abs(vector) / strength(vector) == pytest.approx((0.6, 0.8), abs=0.02)


@pytest.mark.parametrize(("feature", "sign"), [(Feature.BRIGHT_LINE, 1), (Feature.DARK_LINE, -1)])
def test_a_line_is_found_at_its_middle_and_only_in_its_own_polarity(feature, sign):
    line = (sign * np.exp(-(ACROSS**2) / 4)).astype(np.float32)
    vectors = feature_vectors(line, feature)
    assert strength(vectors[20]).argmax() == 20
    assert abs(vectors[20, 20] @ (0.6, 0.8)) == pytest.approx(strength(vectors[20, 20]), rel=0.01)
    assert strength(feature_vectors(-line, feature)[20, 20]) < 0.05 * strength(vectors[20, 20])
