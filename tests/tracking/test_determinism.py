import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from tests.scenes import discs, line

STACK, TRUTH = discs(line((24, 20), (30, 45), 9), line((50, 40), (50, 25), 9))
KEYS = {1: TRUTH[1], 6: {1: TRUTH[6] == 1}}


def outputs(stack, **options):
    result = ct.track(stack, KEYS, seed=3, **options)
    return np.stack([np.asarray(result.labels), np.asarray(result.uncertainty)])


@pytest.mark.parametrize("method", METHODS)
def test_chunks_and_threads_change_nothing(method):
    expected = outputs(STACK, method=method)
    with dask.config.set(scheduler="synchronous", num_workers=1):
        assert np.array_equal(outputs(da.from_array(STACK, chunks=(4, 17, 50)), method=method), expected)
    with dask.config.set(num_workers=5):
        assert np.array_equal(outputs(da.from_array(STACK, chunks=(1, -1, -1)), method=method), expected)


@pytest.mark.parametrize("hold", [lambda stack: zarr.array(stack, chunks=(2, 30, 30)), xr.DataArray, list])
def test_the_kind_of_array_changes_nothing(hold):
    assert np.array_equal(outputs(hold(STACK)), outputs(STACK))


def test_another_seed_moves_the_particles():
    first, second = (ct.track(STACK, KEYS, method="spline-condensation", seed=seed) for seed in (0, 1))
    assert first.contours[3][1] != second.contours[3][1]
