"""Objects begin and end in the middle of a pass. The method here halves its object every third frame."""

import sys
from dataclasses import dataclass

import dask
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods import METHODS
from napari_contourtrack.methods.protocol import Estimate, Method, Settings, SpanInputs
from napari_contourtrack.model.field import Field, Grid
from tests.discs import assert_same

GRID = Grid(0, 0, 1, (20, 72))
STACK = np.random.default_rng(0).random((8, *GRID.shape))
FIRST = np.pad(np.ones((12, 64), int), 4)


@dataclass
class Halving:
    settings: Settings
    inputs: SpanInputs

    def start(self):
        return self.inputs.start.mask_on(GRID)

    def step(self, mask, frame, rng):
        left = np.arange(72) < np.argwhere(mask)[:, 1].mean()
        halves = [mask & left, mask & ~left] if frame.index % 3 == 0 else []
        whole, *daughters = (Field(GRID, signed_distance(each)) for each in (mask, *halves))
        return mask, Estimate(whole, daughters=tuple(daughters))

    def concede(self, mask, kept):
        return mask


METHOD = Method("Halves.", Settings, {}, Halving)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(METHODS, "halving", "halving:METHOD")
    monkeypatch.setitem(sys.modules, "halving", type("Module", (), {"METHOD": METHOD}))


def objects(result):
    return [np.unique(frame)[1:].tolist() for frame in np.asarray(result.labels)]


def test_a_mother_ends_where_her_daughters_begin(tmp_path):
    result = ct.track(STACK, {0: FIRST}, method="halving")
    assert objects(result) == [[1]] * 3 + [[2, 3]] * 3 + [[4, 5, 6, 7]] * 2
    assert (np.asarray(result.labels) > 0).sum(axis=(1, 2)) == pytest.approx([12 * 64] * 8, rel=0.02)
    result.save(tmp_path / "a.contourtrack")
    assert_same(ct.load(tmp_path / "a.contourtrack"), result)


def test_threads_change_no_id():
    with dask.config.set(num_workers=1):
        alone = ct.track(STACK, {0: FIRST}, method="halving")
    with dask.config.set(num_workers=4):
        assert_same(ct.track(STACK, {0: FIRST}, method="halving"), alone)


def test_a_later_keyframe_undoes_the_divisions_before_it():
    result = ct.track(STACK, {0: FIRST}, method="halving").retrack({4: FIRST})
    assert [len(each) for each in objects(result)] == [1] * 6 + [2] * 2
