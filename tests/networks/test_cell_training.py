"""The films that the networks for cells learn from, and their training."""

from dataclasses import replace

import numpy as np
import pytest

from napari_contourtrack.learning.labelled_films import LabelledFilm
from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.networks.scenes.films import film, habits
from napari_contourtrack.tracking.linking.options import options


@pytest.mark.parametrize("kind", habits.KINDS)
def test_each_mother_has_two_daughters_who_begin_where_she_ends(kind):
    rng = np.random.default_rng(1)
    made = film(replace(kind(rng), cycle=8, cover=0.2), 6, 60, 10, rng)
    present = [set(np.unique(labels).tolist()) for labels in made.labels]
    assert np.isfinite(made.image).all() and made.parents
    for mother, daughters in daughters_of(made.parents).items():
        assert len(daughters) == 2 and not any(mother in each and each.intersection(daughters) for each in present)


def test_the_shipped_networks_tell_true_links_from_false_ones_in_new_lessons():
    rng, scores, truths = np.random.default_rng(99), [], []
    for labelled in (LabelledFilm(rng) for _ in range(3)):
        links = options(labelled.film)
        moves = links[links.ends[:, 3] < 0]
        scores.append(moves.scores), truths.append(labelled.truth(moves.ends[:, [0, 2]]))
    likely, truth = np.concatenate(scores) > -0.5, np.concatenate(truths)
    assert np.nanmean(truth[likely]) > 0.9 and np.nanmean(truth[~likely]) < 0.3


def test_the_cell_network_learns():
    torch = pytest.importorskip("torch")
    from napari_contourtrack.networks.training import cell_losses
    from napari_contourtrack.networks.training.cell_architecture import CellNet
    from napari_contourtrack.networks.training.loop import train

    torch.manual_seed(0)
    network = CellNet(3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cell_losses, "_KEPT", 20)
        losses = cell_losses.cell_losses(network, np.random.default_rng(0), bfloat16=False)
        overlaps = list(train(network, losses, [0.01] * 12))
    assert overlaps[-1] > max(overlaps[0] + 0.1, 0.5)
