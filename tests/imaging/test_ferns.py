import numpy as np
import pytest

from napari_contourtrack.imaging.ferns import Ferns, leaf_odds, look_up, tally


def classify(features, inside):
    ferns = Ferns.grown(features.reshape(len(features), -1), np.ones((6, len(features))))
    leaves = ferns.leaves(features)
    return look_up(leaves, leaf_odds(*tally(leaves, np.where(inside, 1, -1).astype(np.int8)), 1.0))


def test_the_log_odds_of_two_gaussians_are_recovered_whatever_their_numbers():
    rng = np.random.default_rng(0)
    inside = rng.random((300, 300)) < 0.2
    values = (rng.normal(size=inside.shape) + inside - 0.5).astype(np.float32)
    middle = np.abs(values) < 1.2
    assert classify(values[None], inside)[middle] == pytest.approx(values[middle], abs=0.35)


def test_features_that_tell_only_together_are_learnt():
    features = np.random.default_rng(0).normal(size=(2, 100, 100)).astype(np.float32)
    inside = features[0] * features[1] > 0
    assert ((classify(features, inside) > 0) == inside).mean() > 0.95
