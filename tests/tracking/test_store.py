"""A store changes no result, holds little in memory, and lets a killed run go on."""

import gc
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.running import workers
from tests.discs import Counted, assert_same, drifting

STACK, TRUTH = drifting(13, (48, 56), objects=2)
# The objects touch, their spans differ, and the frames up to 9 wait for a second pass.
OUTLINES = {1: TRUTH[1], 4: {2: TRUTH[4] == 2}, 9: TRUTH[9]}


class Stop(Exception):
    pass


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise Stop

    return progress


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(workers, "_MOST_FRAMES", 2)


@pytest.fixture(scope="module")
def expected():
    return ct.track(STACK, OUTLINES)


def test_a_store_changes_nothing_and_opens_again(expected, tmp_path):
    stored = ct.track(STACK, OUTLINES, store=tmp_path / "store")
    assert_same(stored, expected)
    assert stored.suggest(3) == expected.suggest(3)
    stored.save(tmp_path / "saved.contourtrack")
    del stored
    gc.collect()
    (tmp_path / "store").rename(tmp_path / "moved")
    for place in "moved", "saved.contourtrack":
        assert_same(ct.load(tmp_path / place), expected)
    assert_same(ct.load(tmp_path / "moved").retrack({11: TRUTH[11]}), expected.retrack({11: TRUTH[11]}))


@pytest.mark.parametrize("stops", [(1, 2, 2), (11,)])
def test_a_stopped_run_resumes_to_the_same_result(expected, tmp_path, stops):
    for count in stops:
        with pytest.raises(Stop):
            ct.track(STACK, OUTLINES, store=tmp_path, progress=stop_at(count))
    calls = []
    assert_same(ct.track(STACK, OUTLINES, store=tmp_path, progress=lambda *call: calls.append(call)), expected)
    assert len(calls) <= 11 - sum(stops) and all(total == len(calls) for _, total in calls)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_resumes_where_it_stopped(tmp_path, method):
    counted, outlines = Counted(STACK[:7], (1, -1, -1)), {0: TRUTH[0] == 1}
    with pytest.raises(Stop):
        ct.track(counted.array, outlines, method=method, store=tmp_path, progress=stop_at(3))
    counted.reads.clear()
    resumed = ct.track(counted.array, outlines, method=method, store=tmp_path)
    assert not counted.frames() & {1, 2}
    assert_same(resumed, ct.track(STACK[:7], outlines, method=method))


KILLED = """
import os, sys
import napari_contourtrack as ct
from napari_contourtrack.io.saved.scratch import Scratch
from napari_contourtrack.tracking.running import workers
from tests.tracking.test_store import OUTLINES, STACK
workers._MOST_FRAMES, kept, keep = 2, [], Scratch.keep_pass
Scratch.keep_pass = lambda *a: os._exit(9) if len(kept) == 7 else kept.append(keep(*a))
ct.track(STACK, OUTLINES, store=sys.argv[1])
"""


def test_a_run_killed_while_it_writes_is_finished_from_its_store(expected, tmp_path, pytestconfig):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path], cwd=pytestconfig.rootpath).returncode == 9
    partial = ct.load(tmp_path)
    assert {"tracked", "untracked"} <= set(partial.table["status"])
    assert_same(partial.retrack({}), expected)
    assert_same(ct.load(tmp_path), expected)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE passes SET bundle = x'00' WHERE number = (SELECT max(number) FROM passes)",
        "UPDATE sightings SET bundle = x'00'",
        "UPDATE about SET value = '0.0' WHERE key = 'code'",
    ],
)
def test_unreadable_scratch_is_worked_out_again(expected, tmp_path, damage):
    with pytest.raises(Stop):
        ct.track(STACK, OUTLINES, store=tmp_path, progress=stop_at(2))
    with closing(sqlite3.connect(tmp_path / "store.sqlite", isolation_level=None)) as database:
        assert database.execute(damage).rowcount
    assert_same(ct.track(STACK, OUTLINES, store=tmp_path), expected)


def test_retrack_keeps_older_results_valid(expected, tmp_path):
    old = ct.track(STACK, OUTLINES, store=tmp_path)
    with warnings.catch_warnings(action="error", category=UserWarning):
        first = old.retrack({11: TRUTH[11]})
    with pytest.warns(UserWarning, match=r"no longer has what was drawn for .*frame 11.*1\.contourtrack"):
        second = old.retrack({}, remove=[4])
    assert ct.load(tmp_path / "replaced/1.contourtrack").keyframes == first.keyframes
    assert_same(old, expected)
    assert_same(first, expected.retrack({11: TRUTH[11]}))
    assert_same(second, expected.retrack({}, remove=[4]))
    assert_same(ct.load(tmp_path), second)
    with warnings.catch_warnings(action="error", category=UserWarning):  # to build on the latest drops nothing unasked
        second.retrack({4: TRUTH[4]}).retrack({}, remove=[4])


def test_other_work_is_refused(expected, tmp_path):
    ct.track(STACK, OUTLINES, store=tmp_path)
    for stack, outlines, seed, cause in [
        (STACK, OUTLINES, 1, "seed"),
        (STACK, {1: TRUTH[1]}, 0, "keyframes"),
        (255 - STACK, OUTLINES, 0, "pixels"),
    ]:
        with pytest.raises(ct.ContourTrackError, match=f"differs in its {cause}"):
            ct.track(stack, outlines, seed=seed, store=tmp_path)
    with pytest.raises(ct.ContourTrackError, match="is a file"):
        ct.track(STACK, OUTLINES, store=tmp_path / "store.sqlite")
    assert_same(ct.load(tmp_path), expected)


def test_of_two_runs_in_one_store_the_first_stops(expected, tmp_path):
    with pytest.raises(ct.ContourTrackError, match="taken over"):
        ct.track(STACK, OUTLINES, store=tmp_path, progress=lambda *_: ct.track(STACK, OUTLINES, store=tmp_path))
    assert_same(ct.load(tmp_path), expected)


def test_neither_records_nor_waiting_detections_pile_up(tmp_path):
    stack, truth = drifting(50)

    def alive():
        return sum(type(thing) in (Detection, Record) for thing in gc.get_objects())

    gc.collect()
    before, counts = alive(), []

    def progress(done, total):
        if done in (1, total):
            counts.append(alive() - before)

    result = ct.track(stack, {0: truth[0], 49: truth[49]}, store=tmp_path, progress=progress)
    assert max(counts) < 20
    result.save(tmp_path / "compact.contourtrack")
    assert (tmp_path / "store.sqlite").stat().st_size < 2 * (tmp_path / "compact.contourtrack").stat().st_size
    assert np.asarray(result.labels).any(axis=(1, 2)).all()
