"""Chunks are read once, only where an object is, and at a cost that does not grow with the graph."""

import dask
import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.chunks import Chunks, each_frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.reader import Reader
from tests.discs import Counted, assert_same, drifting

VALUES = np.random.default_rng(0).integers(0, 99, (6, 10, 12, 3))
LAZY = da.from_array(VALUES, (2, 4, 5, 2))


@pytest.mark.parametrize(
    "array",
    [
        LAZY,
        LAZY[::-1, 1:, ::2] * 2 + LAZY.max(),
        LAZY.mean(axis=3).transpose(2, 0, 1),
        LAZY.rechunk((3, -1, 3, 1)),
        LAZY.map_overlap(lambda block: np.roll(block, 1, axis=1), depth={1: 1}, boundary="reflect"),
        da.stack([da.from_delayed(dask.delayed(np.take)(VALUES, k, 0), VALUES.shape[1:], int) for k in range(6)]),
        da.ma.masked_less(LAZY, 20),
        (LAZY + 1).persist(),
        da.random.default_rng(0).random((6, 10, 12), chunks=4),
    ],
)
def test_any_graph_is_read_as_dask_computes_it(array):
    expected = np.ma.filled(array.compute().astype(float), np.nan)
    np.testing.assert_array_equal(list(each_frame(array)), expected)
    np.testing.assert_array_equal(Reader(array).read(3, Window(1, 2, 6, 6)), np.atleast_3d(expected[3, 1:6, 2:6]))


def test_a_graph_of_a_billion_chunks_is_never_spelt_out():
    array = da.ones((1000, 1000, 1000), chunks=1) * 3
    assert Chunks(array).compute(999, 5, 7).item() == 3


@pytest.mark.parametrize("chunks", [(1, -1, -1), (4, 16, 16)])
@pytest.mark.parametrize("keyframes", [(0,), (0, 9)])
def test_each_chunk_is_read_once_per_pass_for_all_objects(tmp_path, chunks, keyframes):
    stack, truth = drifting(10, objects=2)
    counted = Counted(stack, chunks)
    ct.track(counted.array, {frame: truth[frame] for frame in keyframes}, store=tmp_path)
    assert 1 <= max(counted.reads.values()) <= len(keyframes)


def test_tiles_far_from_the_object_are_not_read():
    stack, truth = (np.pad(each, ((0, 0), (0, 976), (0, 960))) for each in drifting(4))
    counted = Counted(stack, (1, 128, 128))
    assert_same(ct.track(counted.array, {0: truth[0]}), ct.track(stack, {0: truth[0]}))
    assert max(max(row, column) for _, row, column in counted.reads) <= 256  # the region that tells of light and jumps
