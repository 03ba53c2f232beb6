"""Whatever the volume, and wherever the user clicks, all that was said holds and the table matches the labels."""

import numpy as np
import pytest

import napari_contourtrack as ct
from tests.solids import ball, scan_of


@pytest.mark.parametrize("seed", range(8))
def test_clicks_anywhere_are_obeyed(seed):
    rng = np.random.default_rng(seed)
    shape = int(rng.choice([1, 2, 3, 14])), int(rng.choice([3, 24, 40])), int(rng.choice([9, 30]))
    first, second = (
        ball(shape, np.multiply(shape, [0.45, 0.45, middle]), (5, 8, shape[2] / 4)) for middle in (0.3, 0.7)
    )
    truth = np.where(second, 2, first).astype("u1")
    scan = scan_of(40.0 * truth, seed).astype(float) * rng.choice([1e-9, 1, 1e12])
    scan[rng.random(shape) < rng.choice([0, 0.05])] = np.nan
    scan = np.stack([scan, -scan], axis=-1) if rng.random() < 0.4 else scan[..., None]
    key, row = shape[0] // 2, shape[1] // 2
    preset = str(rng.choice(["slices", "slices", "video", "cells"]))
    result = ct.track(
        scan,
        {key: truth[key]},
        preset=preset,
        channel_axis=3,
        spacing=(rng.choice([0.3, 1, 12]), 1, 1) if rng.random() < 0.7 else None,
        settings={"network": 0} if rng.random() < 0.25 else None,
        side_outlines={(1, row): truth[:, row]} if preset == "slices" and rng.random() < 0.5 else None,
    )
    for _ in range(6):
        point, side = tuple(int(rng.integers(length)) for length in shape), str(rng.choice(["inside", "outside"]))
        try:
            result = result.mend(int(rng.integers(1, 3)), **{side: [point]})
        except ct.ContourTrackError as error:
            assert "drawn for object" in str(error) or "between divisions" in str(error)

    for each in result, result.retrack(result.keyframes):
        labels = np.asarray(each.labels)
        assert len(each.clicks) == len(result.clicks)
        assert all((labels[point] == obj) == inside for obj, point, inside in each.clicks)
        assert all(
            np.count_nonzero(labels[r.frame] == r.object) == np.nan_to_num(r.area) for r in each.table.itertuples()
        )
