"""The papers' claims, as published and against the papers' baselines; and what our additions add to them."""

import numpy as np
import pytest

from benchmarks.level_set_claims import CLAIMS, reconstructions

# The least that the measure must reach, and how many times the baseline's.
PUBLISHED = {
    "the shape prior carries the outline behind an occluder": (0.65, 1.1),
    "importance sampling lets few particles suffice": (0.4, 2),
    "texture tells what greys cannot": (0.88, 1.3),
    "flow with photometry beats photometry alone": (0.7, 1.1),
    "the spread is wider where colours are ambiguous": (0.08, 1.5),
}
OURS = {
    "the shape prior carries the outline behind an occluder": (0.85, 1.13),
    "predicted statistics stop leaks": (0.58, 1.2),
    "the spread grows when the cyclone collapses": (0.3, 1.3),
    "growing noise finds a lost object": (0.85, 2.5),
}
SEEDS = {"predicted statistics stop leaks": 3}  # a leak grows from chance, so one seed says little


@pytest.mark.parametrize(
    ("name", "published"), [*((name, True) for name in PUBLISHED), *((name, False) for name in OURS)]
)
def test_claim(name, published):
    measure, baseline = np.mean([CLAIMS[name].run(seed, published) for seed in range(SEEDS.get(name, 1))], axis=0)
    least, factor = (PUBLISHED if published else OURS)[name]
    assert measure >= least
    assert measure >= factor * baseline


def test_both_priors_rebuild_an_unseen_pedestrian_and_lle_does_it_better():
    lle, pca = reconstructions(0)
    assert lle > pca > 0.93
