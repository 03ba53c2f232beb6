import numpy as np
import pytest

from napari_contourtrack.methods.level_set_prior.energy import shape_energy
from napari_contourtrack.methods.level_set_prior.region_statistics import Colours

INSIDE = np.hypot(*(np.indices((90, 90)) - 45)) < 25
OUTSIDERS = [(45, 70), (19, 45), (64, 63), (3, 3)]


def scene(channels):
    rng = np.random.default_rng(channels)
    pixels = rng.normal(
        np.where(INSIDE, 0.6, 0.4)[..., None], np.where(INSIDE, 0.1, 0.2)[..., None], (90, 90, channels)
    )
    return Colours.of(pixels, np.ones_like(INSIDE)), rng


def fall(energy, sample):
    """By how much the energy falls when one more sample joins the inside."""
    masks = np.array([INSIDE, INSIDE])
    masks[1][sample] = True
    before, after = energy(masks)
    return before - after


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("sample", OUTSIDERS)
def test_the_image_force_agrees_with_its_energy(channels, sample):
    colours, _ = scene(channels)
    force = colours.image_force(colours.measure(INSIDE[None])[0])[0]
    expected = fall(lambda masks: colours.image_energy(*colours.measure(masks)), sample)
    assert force[sample] == pytest.approx(expected, rel=0.02, abs=0.02)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("sample", OUTSIDERS)
@pytest.mark.parametrize("changed", ["means", "log_variances"])
@pytest.mark.parametrize("side", [0, 1])
def test_each_term_of_the_prediction_force_agrees_with_its_energy(channels, sample, changed, side):
    colours, _ = scene(channels)
    predicted, _ = colours.measure(INSIDE[None])
    getattr(predicted, changed)[:, side] += 10  # so far that the other terms' second order is nothing beside it
    force = colours.prediction_force(*colours.measure(INSIDE[None]), predicted)[0]
    assert force[sample] == pytest.approx(
        fall(lambda masks: colours.measure(masks)[0].gap(predicted), sample), rel=0.03
    )


@pytest.mark.parametrize("sample", OUTSIDERS)
def test_the_shape_force_agrees_with_its_energy(sample):
    prior = 25 - np.hypot(*(np.indices((90, 90)) - np.array([47, 50])[:, None, None]))
    assert fall(lambda masks: shape_energy(masks.reshape(2, -1), prior.ravel()), sample) == pytest.approx(prior[sample])


def test_what_is_not_seen_neither_counts_nor_pulls():
    seen = np.indices((90, 90))[1] < 50
    colours = Colours.of(np.where(seen, INSIDE, 99.0)[..., None], seen)
    statistics, _ = colours.measure(INSIDE[None])
    assert statistics.means.ravel() == pytest.approx([1, 0])
    assert not colours.image_force(statistics)[0][~seen].any()
