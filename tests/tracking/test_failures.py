"""One object's failure does not cost the run. The method here stands still, and fails for objects on the right."""

from dataclasses import dataclass

import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Estimate, Method, Settings, SpanInputs
from tests.discs import assert_same, drifting

STACK, TRUTH = drifting(6, objects=2)
GRID = Grid(0, 0, 1, STACK.shape[1:])


class Failing(Settings):
    after: int = 2  # steps; below 0 it cannot even start


@dataclass
class Standing:
    settings: Failing
    inputs: SpanInputs

    def start(self):
        self._fail_at(-1)
        return 0

    def step(self, steps, frame, rng):
        self._fail_at(steps)
        frame.view(GRID)
        return steps + 1, Estimate(Field(GRID, signed_distance(self.inputs.start.mask_on(GRID))))

    def concede(self, steps, kept):
        return steps

    def _fail_at(self, steps):
        if steps == self.settings.after and self.inputs.start.place.centre[1] > 32:
            raise np.linalg.LinAlgError("Singular matrix")


@pytest.fixture(autouse=True)
def registered(register_method):
    register_method("standing", Method("Stands.", Failing, {}, Standing))


@pytest.mark.parametrize(("after", "frame"), [(2, 3), (-1, 1)])
def test_the_object_is_lost_from_there_with_the_reason_and_the_others_go_on(tmp_path, after, frame):
    with pytest.warns(UserWarning, match=f"object 2 failed on frame {frame} .LinAlgError: Singular matrix") as told:
        result = ct.track(STACK, {0: TRUTH[0]}, method="standing", settings={"after": after}, store=tmp_path)
    statuses = result.table.groupby("object")["status"].agg(list)
    assert len(told) == 1 and result.lost == [(frame, 2)]
    assert statuses[1] == ["drawn"] + ["tracked"] * 5 and statuses[2][frame:] == ["lost"] * (6 - frame)
    assert_same(ct.load(tmp_path), result)


def test_in_a_series_the_slice_and_the_time_are_named():
    with pytest.warns(UserWarning, match="object 2 failed on slice . at time .") as told:
        result = ct.track_volumes(
            np.stack([STACK] * 2), {(0, 0): TRUTH[0]}, method="standing", settings={"whole_volume": False}
        )
    assert "slice 3 at time 0" in str(told[0].message)
    assert all(1 in outlines for outlines in result.contours.values()) and 2 not in result.contours[0, 3]


def test_a_stack_that_cannot_be_read_is_no_failure_of_an_object():
    def damaged(block, block_id=None):
        if block_id[0] == 3:
            raise ValueError("Bad checksum")
        return block

    lazy = da.from_array(STACK, (1, -1, -1)).map_blocks(damaged, meta=STACK[:0], dtype=STACK.dtype)
    with pytest.raises(ValueError, match="Bad checksum"):
        ct.track(lazy, {0: TRUTH[0] == 1}, method="standing")


def test_an_outline_that_runs_away_costs_only_its_object(monkeypatch):
    def run_away(self, steps):
        if steps == 2 and self.inputs.start.place.centre[1] > 32:
            ct.Outline.from_polygon([(0, 0), (0, 1e12), (1e12, 0)])

    monkeypatch.setattr(Standing, "_fail_at", run_away)
    with pytest.warns(UserWarning, match="object 2 failed on frame 3 .*far outside any image"):
        assert ct.track(STACK, {0: TRUTH[0]}, method="standing").lost == [(3, 2)]
