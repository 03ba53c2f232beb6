"""Cloud systems, placing and new frames on the command line."""

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_contourtrack as ct
from tests.cli.test_commands import STACK, command, names  # noqa: F401
from tests.clouds import EVENTS, kelvin, write_hours


def test_cloud_systems_go_on_when_files_arrive(command, tmp_path):  # noqa: F811
    write_hours(tmp_path / "ir", range(3))
    code, said, _ = command("clouds ir -o out -q --least-area 2000")
    assert code == 0 and "2 cloud systems colder than 235 K over at least 2,000 km², with 1 merge and 0 splits" in said
    assert names(tmp_path / "out") >= {"summary.csv", "events.csv", "track.csv", "track.png", "labels.tif"}

    write_hours(tmp_path / "ir", range(3, 8))
    assert "run `contourtrack extend out" in command("clouds ir -o out -q")[2]
    assert "already exists" in command("extend out -o out -q")[2]
    code, said, _ = command("extend out -o out -q --overwrite")
    assert code == 0 and "Tracked 5 new frames." in said
    assert list(pd.read_csv("out/events.csv").itertuples(index=False, name=None)) == EVENTS
    assert command("extend out/project.contourtrack -q")[:2] == (0, "The stack has no new frames.\n")


def test_a_store_goes_on_with_a_longer_file(command):  # noqa: F811
    assert command("track stack.tif --outlines first.tif -o out -q --store store")[0] == 0
    tifffile.imwrite("longer.tif", np.concatenate([STACK, STACK[::-1]]))
    assert command("extend store --stack longer.tif -q")[0] == 0
    assert ct.load("store").table["status"].tolist() == ["drawn", *["tracked"] * 11]


def test_a_picture_is_placed_and_dated(command):  # noqa: F811
    tifffile.imwrite("ir.tif", (330 - kelvin()).astype(np.uint8))
    points = "--point 0,0,-60,20 --point 30,10,-59,17 --point 10,70,-53,19"
    line = f"clouds ir.tif -o out -q --colder-than 95 {points} --times 2017-09-05T06:00 --step 30min"
    assert "the option --projection" in command(line.replace("-59,17", "59,17"))[2]
    assert command(line)[0] == 0
    last = pd.read_csv("out/track.csv").iloc[-1]
    assert last["time"] == "2017-09-05 09:30:00" and last[["lon", "lat"]].tolist() == pytest.approx([-54, 18.5])
