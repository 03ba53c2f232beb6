"""The papers' claims, each against the same method with that part switched off."""

import pytest

from benchmarks.level_set_claims import CLAIMS

# The least that the measure must reach with the part, and by how much it must beat the run without.
BARS = {
    "the shape prior carries the outline behind an occluder": (0.85, 0.1),
    "LLE beats PCA on distinct kinds of shape": (0.88, 0.05),
    "importance sampling raises the likelihood": (0, 5),
    "predicted statistics stop leaks": (0.72, 0.12),
    "texture tells what greys cannot": (0.88, 0.1),
    "flow with photometry beats photometry alone": (0.85, 0.3),
    "the spread grows when the cyclone collapses": (1.3, 0.4),
    "one object splits and merges again": (0.8, 0.3),
    "growing noise finds a lost object": (0.85, 0.5),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_claim(name):
    (on, off), (least, margin) = CLAIMS[name].run(seed=0), BARS[name]
    assert on >= least
    assert on - off >= margin
