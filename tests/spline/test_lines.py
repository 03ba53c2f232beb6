from itertools import product

import numpy as np
import pytest

from napari_contourtrack import Outline
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.spline.chain import best_offsets
from napari_contourtrack.spline.fit import fit_spline
from napari_contourtrack.spline.lines import Lines, step_scores
from tests.scenes import disc


@pytest.mark.parametrize("stiffness", [0, 150, 600])
def test_the_chain_finds_what_trying_everything_finds(stiffness):
    scores = np.random.default_rng(3).normal(0, 500, (5, 5))
    best = max(
        product(range(5), repeat=5),
        key=lambda path: scores[range(5), path].sum() - stiffness / 2 * np.square(np.diff(path)).sum(),
    )
    assert best_offsets(scores, stiffness, closed=False)[0] == pytest.approx(np.array(best) - 2, abs=0.01)


def test_a_ring_bridges_a_gap_at_its_seam_and_is_unsure_there():
    scores = np.tile(-5.0 * (np.arange(-6, 7) - 3) ** 2, (40, 1))
    scores[:3] = scores[-3:] = 0
    offsets, spread = best_offsets(scores, 1, closed=True)
    assert offsets == pytest.approx(3, abs=0.05)
    assert spread[0] > 2 * spread[20]


def test_lines_find_the_boundary_of_a_region():
    lines = Lines.across(fit_spline(Outline.from_mask(disc((80, 80), (40, 40), 20))), reach=8)
    log_odds = np.clip(24.4 - np.hypot(*(np.indices((80, 80)) - 40)), -2, 2).astype(np.float32)
    offsets, _ = lines.best(step_scores(lines.read(log_odds)), stiffness=1)
    assert np.hypot(*(lines.at(offsets) - 40).T) == pytest.approx(24.4, abs=0.4)


def test_lines_on_a_thin_part_keep_their_length_but_stop_short_of_its_spine():
    mask = disc((80, 120), (40, 30), 22)
    mask[36:44, 30:110] = True
    lines = Lines.across(fit_spline(Outline.from_mask(mask)), reach=20)
    searched = lines.within(10, signed_distance(mask))
    innermost, thin = lines.offsets[searched.argmax(axis=1)], lines.centres[:, 1] > 70
    assert innermost[thin].min() > -4
    assert (innermost[lines.centres[:, 1] < 30] == -10).all()
    assert searched.sum(axis=1) == pytest.approx(20.5, abs=0.5)
