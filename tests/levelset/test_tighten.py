from itertools import product

import numpy as np
import pytest

from napari_contourtrack.levelset.tighten import edge_costs, tightened


@pytest.mark.parametrize("seed", range(4))
def test_the_positive_part_is_the_best_of_all_regions(seed):
    rng = np.random.default_rng(seed)
    log_odds, costs = rng.normal(size=(3, 4)).astype(np.float32), rng.uniform(0, 0.6, (2, 3, 4)).astype(np.float32)

    def energy(mask):
        boundary = costs[0, :-1][mask[1:] != mask[:-1]].sum() + costs[1, :, :-1][mask[:, 1:] != mask[:, :-1]].sum()
        return boundary - log_odds[mask].sum()

    best = min(energy(np.reshape(bits, (3, 4))) for bits in product([False, True], repeat=12))
    assert energy(tightened(log_odds, costs, iterations=400) > 0) == pytest.approx(best, abs=1e-4)


def test_an_outline_moves_onto_a_nearby_edge():
    columns = np.tile(np.arange(30, dtype=np.float32), (10, 1))
    costs = edge_costs((columns >= 17).astype(np.float32)[None], 3.0, 1.0)
    assert np.array_equal(tightened((14.5 - columns) / 4, costs, iterations=200) > 0, columns < 17)
