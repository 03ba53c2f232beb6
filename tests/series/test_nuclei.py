"""Nuclei that lie on top of each other stay apart, and each has a centroid and a speed."""

import numpy as np
import pytest

import napari_contourtrack as ct
from tests.series.scenes import dice, stacked_nuclei

IMAGES, TRUTH = stacked_nuclei(times=3)


def _tracked(objects):
    series = ct.Series(IMAGES, (1.0, 0.5, 0.5), ("µm",) * 3, np.array([0.0, 60, 180]))
    middles = {obj: int((TRUTH[0] == obj).sum(axis=(1, 2)).argmax()) for obj in objects}
    return ct.track_volumes(series, {(0, z): {obj: TRUTH[0, z] == obj} for obj, z in middles.items()}, preset="cells")


@pytest.fixture(scope="module")
def both():
    return _tracked([1, 2])


def test_nuclei_that_touch_along_z_stay_apart(both):
    labels = np.asarray(both.labels)
    assert min(dice(labels[t] == obj, TRUTH[t] == obj) for t in range(3) for obj in (1, 2)) > 0.9


def test_a_nucleus_does_not_take_in_one_that_nobody_drew():
    labels = np.asarray(_tracked([1]).labels)
    assert min(dice(labels[t] == 1, TRUTH[t] == 1) for t in range(3)) > 0.9


def test_each_has_a_centroid_and_a_speed_in_three_dimensions(both):
    rows, labels = both.volumes.query("object == 2"), np.asarray(both.labels)
    places = np.array([np.argwhere(each == 2).mean(axis=0) * (1, 0.5, 0.5) for each in labels])
    np.testing.assert_allclose(rows[[f"centroid_{axis}_um" for axis in "zyx"]], places, atol=1e-6)
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) / (60, 120)
    np.testing.assert_allclose(rows["speed_um_per_s"], [np.nan, *speeds], atol=1e-6)
    assert both.summary["speed_max_um_per_s"][1] == pytest.approx(speeds.max())
