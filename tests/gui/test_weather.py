import numpy as np
import pandas as pd
import pytest
from PIL import Image
from qtpy.QtWidgets import QTableWidgetItem

import napari_contourtrack as ct
from napari_contourtrack.gui import file_watcher
from napari_contourtrack.gui.actions.weather import place_on_map
from napari_contourtrack.gui.launch import PLUGIN
from tests.clouds import EVENTS, events_of, kelvin, write_hours
from tests.gui.user import wait_until


def test_cloud_systems_go_on_as_files_arrive(open_window, choose_file, monkeypatch, tmp_path):
    monkeypatch.setattr(file_watcher, "QUIET_MS", 50)
    folder = write_hours(tmp_path / "ir", range(3))
    user = open_window(lambda viewer: viewer.open(str(folder), plugin=PLUGIN))
    user.click(user.track.weather.systems)
    dialog = user.track.weather.dialog
    assert (dialog.threshold.value(), dialog.least_area.suffix()) == (235, " km²")
    user.click(dialog.confirm)
    assert "Found 2 cloud systems colder than 235 K" in user.message
    assert "chosen system" in user.review.lineage.join.toolTip()
    page = user.review.systems
    user.click(page.measure)
    assert page.table.rows.frame[["hours", "coldest", "ends"]].to_numpy().tolist() == [
        [2, 218, "end"],
        [1, 225, "merge"],
    ]
    exports = user.menu(user.review.export)
    assert "Events as CSV…" in exports and "Labels as CF NetCDF…" in exports and "Labels as NIfTI…" not in exports
    saved = choose_file(tmp_path / "a.contourtrack")
    user.click(user.track.save)

    write_hours(folder, range(3, 6))
    wait_until(lambda: user.track.extend.text() == "Track 3 new frames", 20)
    user.click(user.track.extend)
    assert "Tracked 3 new frames" in user.message and user.session.frame == 5 and user.track.extend.isHidden()
    assert user.session.current.unsaved and user.session.current.path == saved
    user.click(page.events)
    assert list(page.table.rows.frame.itertuples(index=False, name=None)) == EVENTS

    user.click(user.track.save)
    write_hours(folder, range(6, 8))
    user.reopen(saved)
    assert user.track.extend.text() == "Track 2 new frames"
    user.click(user.track.extend)
    assert np.unique(user.layer("labels").data[7]).tolist() == [0, 4]
    assert events_of(ct.Result(user.project)) == EVENTS


def test_a_storm_that_is_placed_after_tracking_gets_the_track_of_one_that_was_placed_before(open_window):
    sample = ct.samples.cyclone(frames=4, size=96)
    given = {"points": [(0, 0, -70, 25), (90, 0, -70, 23), (0, 90, -68, 25)], "times": "2017-09-05", "step": "2h"}
    user = open_window(lambda viewer: viewer.add_image(np.asarray(sample.stack.data)))
    user.pick(user.track.kind, "Tropical cyclone")
    user.add_shape(0, sample.outlines[0][1].rings[0])
    user.click(user.track.track)
    assert "Press Place on map" in user.message
    unplaced = user.session.document.project
    user.session.attempt(place_on_map, given)
    user.wait()
    placed = ct.track(ct.place(sample.stack.data, **given), unplaced.keyframes, preset="cyclone")
    before, after = (each.records[3][1].extras.columns for each in (unplaced, user.session.document.project))
    assert after["centre_row"] == pytest.approx(placed.table["centre_row"][3]) != before["centre_row"]
    tracked = user.session.document.project
    user.click(user.track.track)
    assert user.session.document.project is tracked


def test_a_picture_is_placed_by_clicks_and_its_cold_area_needs_a_threshold(open_window, choose_file, tmp_path):
    (folder := tmp_path / "gifs").mkdir()
    for hour, frame in enumerate(kelvin()[:2]):
        Image.fromarray((330 - frame).astype(np.uint8)).save(folder / f"IR17248{hour:02}15.png")
    user = open_window(lambda viewer: viewer.open(str(folder), plugin=PLUGIN), show=True)
    user.pick(user.track.kind, "Tropical cyclone")
    user.add_shape(0, [(12, 12), (12, 28), (28, 28), (28, 12)])
    user.click(user.track.track)
    user.click(user.review.storm.measure)
    assert "type a threshold" in user.message

    user.click(user.track.weather.place)
    dialog = user.track.weather.dialog
    dialog.times.setText("IR%y%j%H%M")
    for point in (5, 5), (20, 40), (30, 10), (10, 70):
        user.drag([point])
    dialog.points.layer.remove([1])
    user.click(dialog.confirm)
    assert "Point 1 lacks its place" in dialog.problem.text()
    for row, texts in enumerate([("59.5W", "19.5N"), ("-59", "17"), ("53 W", "19")]):
        for column, text in enumerate(texts):
            dialog.points.table.setItem(row, column, QTableWidgetItem(text))
    user.click(dialog.confirm)
    assert "from 2017-09-05 00:15 to 2017-09-05 01:15" in user.message and "known points" not in user.viewer.layers
    assert user.viewer.dims.axis_labels[0] == "2017-09-05 00:15"

    user.review.storm.threshold.setValue(95)
    choose_file(tmp_path / "track.csv")
    user.choose(user.review.export, "Track as CSV")
    first = pd.read_csv(tmp_path / "track.csv").iloc[0]
    assert first["lon"] == pytest.approx(-60 + first["centre_column"] / 10, abs=0.05)
    assert first["cold_area_km2"] == pytest.approx(197 * 11.12**2 * np.cos(np.radians(18)), rel=0.05)
    choose_file(tmp_path / "a.contourtrack")
    user.click(user.track.save)
    assert "lat" in ct.load(tmp_path / "a.contourtrack").storm_track()
