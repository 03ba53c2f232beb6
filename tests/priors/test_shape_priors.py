import numpy as np
import pytest

from benchmarks.level_set_scenes import PLACES, SIDE, kind
from napari_contourtrack import ContourTrackError, Outline
from napari_contourtrack.levelset.band import redistanced
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.pose import angle_of
from napari_contourtrack.priors.lle import LlePrior, embedding_weights
from napari_contourtrack.priors.pca import PcaPrior
from napari_contourtrack.priors.registration import Pairs
from napari_contourtrack.priors.shapes import Shapes
from napari_contourtrack.priors.variation import shape_variation

ONE = np.zeros(1, int)


def mask(number, bend=0.0, zoom=1.0, at=64 + 64j):
    return kind(number, (PLACES - at) / zoom, bend)


def library(masks):
    return Shapes.from_outlines([Outline.from_mask(each) for each in masks])


def found(*masks):
    return Shapes.of(redistanced(np.array([signed_distance(each) for each in masks])))


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


def test_size_and_place_are_taken_out():
    outline = Outline.from_mask(mask(2))
    first, *others = Shapes.from_outlines(
        [Outline(ring * zoom + shift for ring in outline.rings) for zoom, shift in ((1, 0), (0.01, -3), (90, 5000))]
    ).level_sets
    assert min(overlap(first > 0, other > 0) for other in others) > 0.99


def test_registration_finds_a_known_pose():
    turned = found(mask(0, zoom=1.3 * np.exp(0.3j), at=60 + 70j))
    start = Pairs.centred(library([mask(0)]), ONE, turned, ONE, np.zeros(1))
    registered = start.registered(8)
    assert abs(angle_of(registered.poses)[0]) == pytest.approx(0.3, abs=0.02)
    assert registered.distances()[0] < 0.4 < 2 < start.distances()[0]


def test_the_distance_is_symmetric_and_in_samples():
    discs = found(*(np.abs(PLACES - 64 - 64j) < radius for radius in (20, 23)))
    pairs = Pairs(discs, np.array([0, 1, 0]), discs, np.array([1, 0, 0]), np.tile(np.eye(3), (3, 1, 1)))
    assert pairs.distances() == pytest.approx([3, 3, 0], abs=0.2)


def test_embedding_weights_recover_a_mix_and_survive_equal_neighbours():
    neighbours = np.random.default_rng(0).normal(size=(3, 50))
    assert embedding_weights(((0.5, 0.3, 0.2) @ neighbours - neighbours)[None])[0] == pytest.approx(
        [0.5, 0.3, 0.2], abs=0.01
    )
    assert embedding_weights(np.zeros((1, 2, 50)))[0] == pytest.approx([0.5, 0.5])


def test_lle_finds_each_kind_among_many_and_rebuilds_an_unseen_shape():
    bends = np.linspace(-2, 2, 24)
    prior = LlePrior(library([mask(number, bend) for number in range(4) for bend in bends]), 2)
    for number in range(4):
        unseen = mask(number, 0.5, zoom=1.4, at=60 + 66j)
        blend = prior.near(found(unseen), 0, np.zeros(1)).reconstruction()
        assert (blend.which // len(bends) == number).all()
        assert overlap(blend.on((SIDE, SIDE))[0] > 0, unseen) > 0.94


def test_pca_rebuilds_a_shape_between_its_training_shapes():
    prior, unseen = PcaPrior.learn(library([mask(3, bend) for bend in (0, -3, -1.5, 3)]), 10), mask(3, 2.2)
    assert prior.modes @ prior.modes.T == pytest.approx(np.eye(3), abs=1e-3)
    assert overlap(prior.near(found(unseen), 0, np.zeros(1)).reconstruction().on((SIDE, SIDE))[0] > 0, unseen) > 0.9


def test_the_mean_of_unlike_shapes_keeps_their_size_and_pca_rebuilds_each_kind():
    shapes = library([mask(number, bend) for number in range(4) for bend in (-1, -0.3, 0.3, 1)])
    prior = PcaPrior.learn(shapes, 10)
    assert (prior.mean.level_sets > 0).sum() == pytest.approx((shapes.level_sets > 0).sum() / len(shapes), rel=0.1)
    for unseen in (mask(number, 0.6, zoom=1.2) for number in range(4)):
        assert overlap(prior.near(found(unseen), 0, np.zeros(1)).reconstruction().on((SIDE, SIDE))[0] > 0, unseen) > 0.9


def test_the_variation_shows_how_shapes_differ_and_nothing_if_they_do_not():
    variation = shape_variation([Outline.from_mask(mask(3, bend)) for bend in (0, -3, 3)], modes=1)
    ((less, more),) = ([outline.to_mask((variation.side,) * 2) for outline in pair] for pair in variation.modes)
    assert overlap(less, more) < 0.75 < overlap(less, more[::-1])
    assert shape_variation([Outline.from_mask(mask(3))] * 2).modes == ()


@pytest.mark.parametrize(
    ("outlines", "cause"),
    [
        ([], "no training shapes"),
        ([Outline.from_curve([(0, 0), (5, 5)])], "shape 1 is an open curve"),
        ([Outline.from_mask(mask(0)), Outline.from_polygon([(0, 0), (5, 5), (9, 9)])], "shape 2 encloses"),
        ([Outline.from_polygon([(3, 3)] * 3)], "shape 1 encloses"),
    ],
)
def test_useless_training_shapes_are_refused_with_the_cause(outlines, cause):
    with pytest.raises(ContourTrackError, match=cause):
        Shapes.from_outlines(outlines)
