import multiprocessing

import cv2
import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from napari_contourtrack.tracking.running.tracker_spec import CROWD
from tests.discs import assert_same, drifting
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


def test_a_crowd_in_batches_gives_what_one_thread_does():
    stack, truth = drifting(5, (40, 24 * CROWD), objects=CROWD)
    with dask.config.set(scheduler="synchronous"):
        expected = ct.track(stack, {2: truth[2]}, preset="cells")
    with dask.config.set(num_workers=5):
        assert_same(ct.track(da.from_array(stack, (2, -1, 50)), {2: truth[2]}, preset="cells"), expected)


@pytest.mark.parametrize("preset", ["cells", "slices"])
def test_a_result_does_not_depend_on_who_shares_a_batch(preset):
    stack, truth = drifting(3, (40, 48 * (CROWD + 3)), objects=CROWD + 3)
    together = ct.track(stack, {0: truth[0]}, preset=preset)
    for obj in 1, CROWD + 2:
        alone = ct.track(stack, {0: {obj: truth[0] == obj}}, preset=preset)
        assert alone.contours[2][obj] == together.contours[2][obj]


def test_opencv_is_serial_while_frames_are_tracked_and_then_as_it_was():
    usual, during = cv2.getNumThreads(), set()
    lazy = da.from_array(STACK, (1, -1, -1))
    lazy = lazy.map_blocks(lambda block: during.add(cv2.getNumThreads()) or block, meta=STACK[:0])
    cv2.setNumThreads(3)
    try:
        wanted = cv2.getNumThreads()
        ct.track(lazy, KEYS)
        assert 1 in during and cv2.getNumThreads() == wanted
    finally:
        cv2.setNumThreads(usual)


@pytest.mark.parametrize("hold", [lambda stack: zarr.array(stack, chunks=(2, 30, 30)), xr.DataArray, list])
def test_the_kind_of_array_changes_nothing(hold):
    assert np.array_equal(outputs(hold(STACK)), outputs(STACK))


def test_another_seed_moves_the_particles():
    first, second = (ct.track(STACK, KEYS, method="spline-condensation", seed=seed) for seed in (0, 1))
    assert first.contours[3][1] != second.contours[3][1]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_tracks_as_its_parent_did():
    expected = outputs(STACK)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(outputs, (STACK,)).get(timeout=300), expected)
