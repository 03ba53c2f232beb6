import numpy as np
import pytest

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.networks.scenes import KINDS, random_scene
from napari_contourtrack.networks.scenes.acquisition import acquired
from napari_contourtrack.networks.scenes.chance import smooth_noise
from napari_contourtrack.networks.training.mistakes import leaked
from tests.scenes import disc, iou


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_labels_follow_edges_of_the_image(kind):
    rng, on, beside = np.random.default_rng(0), [], []
    for _ in range(8):
        scene = acquired(kind(rng), rng)
        assert scene.image.dtype == np.float32 and scene.image.shape[1:] == scene.labels.shape
        assert np.isfinite(scene.image).all() and scene.labels.any()
        slope = np.abs(np.diff(scene.image, axis=3)).mean(axis=0)
        borders = np.diff(scene.labels, axis=2) != 0
        on.append(slope[borders].mean())
        beside.append(slope[np.roll(borders, 7, axis=2)].mean())
    assert np.mean(np.divide(on, beside)) > 1.2


def test_a_seed_decides_the_scene():
    first, again, other = (random_scene(np.random.default_rng(seed)).image for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_noise_has_unit_variance_and_the_length_asked_for():
    noise = smooth_noise(np.random.default_rng(0), (40, 64, 64), 6, 0.1)
    assert noise.std() == pytest.approx(1, abs=0.1)
    assert (noise * np.roll(noise, 1, 2)).mean() > 0.85 > 0.2 > (noise * np.roll(noise, 20, 2)).mean()


def test_a_leak_takes_in_a_neighbour_up_to_its_own_edges():
    own, neighbour = disc((48, 48), (24, 16), 9), disc((48, 48), (24, 31), 6)
    brightness = np.where(own | neighbour, 0, -4).astype(np.float32)
    rng = np.random.default_rng(0)
    masks = [leaked(signed_distance(own), brightness, rng) > 0 for _ in range(40)]
    assert all(mask[own].all() for mask in masks)
    assert max(iou(mask, own | neighbour) for mask in masks) > 0.9
