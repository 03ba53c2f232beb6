"""Whatever value a field of a saved project holds, the project is refused in one line or can be worked with."""

import math
import os
import shutil
import sqlite3
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import replace
from functools import reduce
from operator import getitem

import nibabel
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.io.saved.bundle import pack, unpack
from tests.discs import disc

pytestmark = pytest.mark.filterwarnings("ignore")

CELL = disc((24, 24), 12, 12, 7)
LEFT = CELL & (np.arange(24) < 12)
VALUES = [None, -1, 0, 7, 10**30, 0.5, math.nan, math.inf, "", "x", [], [0], [-1] * 3, ["x"] * 3, {}, {"x": 1}, True]
PLACES = {
    "description": ("about", "value", "key = 'description'"),
    "record": ("records", "bundle", "rowid = (SELECT max(rowid) FROM records)"),
}
TRIES = int(os.environ.get("CONTOURTRACK_TRIES", 1))  # values for each field, drawn anew for each


def scan(folder):
    nibabel.save(nibabel.Nifti1Image(np.stack([100.0 * CELL] * 3).T, np.diag([1, 1, 2, 1])), folder / "scan.nii")
    outlines = {0: {1: CELL}, 1: {2: LEFT, 3: CELL & ~LEFT}}
    options = {"divisions": {1: (2, 3)}, "names": {1: "a"}, "colours": {1: "red"}, "training": {1: [CELL]}}
    return ct.track(ct.open_stack(folder / "scan.nii"), outlines, preset="slices", **options)


def mended(folder):
    volume = np.stack([100.0 * CELL] * 3)
    return ct.track(volume, {0: CELL}, side_outlines={(1, 12): volume[:, 12] > 0}).mend(1, outside=[(2, 7, 12)])


def storm(folder):
    sample = ct.samples.cyclone(frames=3, size=96, on_map=True)
    return ct.track(sample.stack, sample.outlines, preset="cyclone", method="level-set-flow", settings={"particles": 4})


def series(folder):
    return ct.track_volumes(np.broadcast_to(100.0 * CELL, (2, 2, 24, 24)), {(0, 0): {1: CELL}})


def fields(tree, path=()):
    """The path to each value, and to each container. Of a long list the first two stand for all."""
    if path:
        yield path
    if isinstance(tree, dict | list):
        for key in tree if isinstance(tree, dict) else range(len(tree) if len(tree) < 5 else 2):
            yield from fields(tree[key], (*path, key))


def others(value):
    if not isinstance(value, np.ndarray):
        return VALUES
    return [None, 0, "x", [0], value[:0], value[1:], value[None], np.zeros(value.shape), np.full(value.shape, np.nan)]


def changed(tree, path, value):
    tree = deepcopy(tree)
    reduce(getitem, path[:-1], tree)[path[-1]] = value
    return tree


def use(result, folder):
    """Each step may refuse in one line, as an export of a stack that is missing does."""
    steps = [lambda: result.table, lambda: result.volumes, lambda: result.suggest(), lambda: result.keyframes]
    steps += [lambda: np.asarray(result.labels[-1]), lambda: np.asarray(result.uncertainty[-1])]
    steps += [lambda: result.export(folder / "a.nii", overwrite=True)]
    steps += [lambda: result.save(folder / "again.contourtrack", overwrite=True)]
    steps += [lambda: result.retrack(dict(list(result.keyframes.items())[-1:]))]
    for step in steps:
        with suppress(ct.ContourTrackError):
            step()


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("make", [scan, mended, storm, series])
def test_any_value_in_any_field_is_refused_or_can_be_used(tmp_path, make, place):
    make(tmp_path).save(whole := tmp_path / "whole.contourtrack")
    (table, column, where), path = PLACES[place], tmp_path / "changed.contourtrack"
    with closing(sqlite3.connect(whole)) as database:
        tree = unpack(database.execute(f"SELECT {column} FROM {table} WHERE {where}").fetchone()[0])
    rng, refused, failures = np.random.default_rng(0), 0, []
    for field in fields(tree):
        values = others(reduce(getitem, field, tree))
        for index in rng.permutation(len(values))[:TRIES]:
            shutil.copy(whole, path)
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("PRAGMA synchronous = OFF")
                bundle = pack(changed(tree, field, values[index]))
                database.execute(f"UPDATE {table} SET {column} = ? WHERE {where}", [bundle])
            try:
                use(ct.load(path), tmp_path)
            except ct.ContourTrackError:
                refused += 1
            except Exception as error:
                failures.append(f"{field} = {values[index]!r:.30}: {error!r:.90}")
    assert not failures, "\n".join(failures)
    assert refused > 5


@pytest.mark.parametrize(
    ("field", "value"),
    [
        (("seed",), -1),
        (("stack", "units", 1), 0),
        (("stack", "order"), [0, 0, 1]),
        (("stack", "times"), np.arange(2.0)),
        (("stack", "affine"), np.full((4, 4), np.nan)),
        (("keyframes", 0, 1), 0),
        (("divisions", 0, 2), [1, 2]),
    ],
)
def test_an_impossible_value_is_refused_on_loading(tmp_path, field, value):
    scan(tmp_path).save(path := tmp_path / "a.contourtrack")
    with closing(sqlite3.connect(path)) as database, database:
        tree = unpack(database.execute("SELECT value FROM about WHERE key = 'description'").fetchone()[0])
        database.execute("UPDATE about SET value = ? WHERE key = 'description'", [pack(changed(tree, field, value))])
    with pytest.raises(ct.ContourTrackError, match="is damaged"):
        ct.load(path)


@pytest.mark.parametrize("change", ["frames SET frame = 99 WHERE frame = 2", "records SET object = 0 WHERE object = 1"])
def test_a_record_of_an_impossible_frame_or_object_is_refused(tmp_path, change):
    scan(tmp_path).save(path := tmp_path / "a.contourtrack")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"UPDATE {change}")
    with pytest.raises(ct.ContourTrackError, match="is damaged"):
        ct.load(path)


def test_a_stack_that_was_cropped_by_hand_opens_without_the_coordinates_of_the_whole(tmp_path):
    whole = ct.samples.cyclone(frames=3, size=96, on_map=True).stack
    result = ct.track(replace(whole, data=whole.data[:, :24, :24]), {frame: {1: CELL} for frame in range(3)})
    result.save(tmp_path / "a.contourtrack")
    with pytest.warns(UserWarning, match="coordinates that do not fit"):
        assert ct.load(tmp_path / "a.contourtrack").table["area"].tolist() == [CELL.sum()] * 3
