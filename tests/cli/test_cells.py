"""Linking and new cells on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from tests.cli.test_commands import command  # noqa: F401
from tests.linking.scenes import dividing, filmed, shuffled, walk

STACK, TRUTH = filmed(dividing(7, 3), 7)


@pytest.fixture
def run(command):  # noqa: F811
    Path("wells").mkdir()
    tifffile.imwrite("wells/a.tif", STACK.astype(np.float32))
    return command


def test_masks_are_linked_and_their_repairs_listed(run):
    masks = TRUTH.copy()
    masks[5][TRUTH[5] == 7] = 0
    tifffile.imwrite("wells/a_masks.tif", shuffled(masks).astype(np.uint16))
    code, _, errors = run("link wells/a.tif --masks wells/a_masks.tif -o out -q")
    assert code == 0 and "1 missing and filled in. repairs.csv lists them" in errors
    assert pd.read_csv("out/repairs.csv").to_numpy().tolist() == [[5, 7, "filled"]]
    assert pd.read_csv("out/lineage.csv")["parent"].tolist() == [0, 0, 0, 5, 5]
    assert run("batch wells --link -o all -q")[0] == 0
    np.testing.assert_array_equal(tifffile.imread("all/a/labels.tif"), tifffile.imread("out/labels.tif"))


def test_a_batch_starts_from_one_cell_on_one_position(run):
    first = np.zeros(TRUTH.shape, np.uint8)
    first[0] = TRUTH[0] == 7
    tifffile.imwrite("wells/a_labels.tif", first)
    other = filmed({1: walk((20, 20), range(5)), 2: walk((50, 60), range(5))}, 5)[0]
    tifffile.imwrite("wells/b.tif", other.astype(np.float32))
    tifffile.imwrite("wells/empty.tif", filmed({}, 5)[0].astype(np.float32))
    assert run("batch wells --like a.tif -o out -q")[0] == 1
    summary = pd.read_csv("out/summary.csv")
    assert summary["objects"][:2].tolist() == [5, 2] and "No cell on frame 0" in summary["message"][2]
    Path("taken/empty").mkdir(parents=True)
    Path("taken/empty/table.csv").touch()
    Path("wells/b.tif").unlink()
    said = run("batch wells --like a.tif --frames :2 -o taken -q")[1]
    assert "--overwrite" in said and "No cell" not in said  # it is refused before any cell is looked for
    assert "no stack of this batch with outlines" in run("batch wells --like empty.tif -o again")[2]
