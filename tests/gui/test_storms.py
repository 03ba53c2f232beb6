import numpy as np
import pandas as pd
import pytest
import xarray as xr
from qtpy.QtWidgets import QLineEdit

from napari_contourtrack.gui.launch import PLUGIN
from tests.gui.user import pause
from tests.storms import storm

CENTRE = ["centre_row", "centre_column"]


def test_from_a_storm_file_to_its_track(open_window, choose_file, tmp_path):
    made = storm(np.arange(4) * 3, pixel_km=11.12)
    rows, columns = (0.1 * np.arange(side) for side in made.kelvin.shape[1:])
    coords = {"time": made.stack.times.astype("M8[ns]"), "lat": 20 - rows, "lon": 130 + columns}
    xr.DataArray(made.kelvin, coords, tuple(coords), "tb").to_netcdf(tmp_path / "ir.nc", engine="scipy")
    fixes = zip(made.stack.times, made.centres, strict=True)
    lines = [f"A,ANA,{time},{20 - row / 10},{130 + column / 10}" for time, (row, column) in fixes]
    (tmp_path / "best.csv").write_text("\n".join(["SID,NAME,ISO_TIME,LAT,LON", *lines]))

    user = open_window(lambda viewer: viewer.open(str(tmp_path / "ir.nc"), plugin=PLUGIN), show=True)
    assert (user.track.kind.value, user.session.selection.image.colormap.name) == ("cyclone", "infrared")
    user.window.resize(1366, 700)
    assert user.session.note.tone == "plain"
    choose_file(tmp_path / "best.csv")
    user.pick(user.track.outlines, "Import")
    np.testing.assert_allclose(user.keyframes[0, 1].centre, made.centres[0], atol=0.01)
    user.click(user.track.track)
    user.go_to(2)
    assert user.viewer.dims.axis_labels[0] == "2021-08-01 06:00"
    assert user.special_controls() == {"Storm", "Centre", "Export Track"}
    assert user.review.storm.table.rows.frame.iloc[2, :3].tolist() == [
        "2021-08-01 06:00",
        pytest.approx(20 - made.centres[2][0] / 10, abs=0.5),
        pytest.approx(130 + made.centres[2][1] / 10, abs=0.5),
    ]
    user.click(user.track.click)  # a new layer makes napari label the slider anew
    pause(0.1)
    slider = next(label for label in user.window.findChildren(QLineEdit, "axis_label") if label.isVisible())
    assert slider.text() == "2021-08-01 06:00"
    assert slider.width() > slider.fontMetrics().horizontalAdvance(slider.text())
    shown = user.viewer.screenshot(canvas_only=True, flash=False)[..., :3].astype(int)
    user.layer("labels").visible = user.layer("tracks").visible = False
    bare = user.viewer.screenshot(canvas_only=True, flash=False)[..., :3].astype(int)
    outline_colour = 255 * np.array(user.layer("labels").get_color(1))[:3]
    assert [(np.abs(each - outline_colour).max(axis=2) < 70).mean() > 0.002 for each in (shown, bare)] == [True, False]
    user.layer("labels").visible = True
    assert user.review.plots.area.getAxis("bottom")._tickLevels[0][-1] == (3, "08-01 09:00")
    table = user.session.current.table
    np.testing.assert_allclose(user.layer("tracks").data[:, 2:], table[CENTRE])
    np.testing.assert_allclose(user.layer("centres").size[:4], 2 * table["centre_error"])

    clicked = made.centres[2] + (4, -3)
    user.click(user.review.centre)
    user.drag([clicked])
    np.testing.assert_allclose(user.session.current.table.loc[2, CENTRE].astype(float), clicked, atol=0.5)
    user.drag([clicked + 9])  # only the one click counts
    user.layer("labels").paint((2, *(made.centres[2] + (0, 18))), 1)
    user.press("k")
    np.testing.assert_allclose(user.layer("centres").data[2, 1:], clicked, atol=0.5)
    user.go_to(1)
    seen = user.session.current.table.loc[1, CENTRE].tolist()
    user.press("k")
    assert list(user.keyframes[1, 1].centre) == seen

    user.review.tabs.setCurrentWidget(page := user.review.storm)
    page.threshold.setValue(215)
    user.click(page.compare)
    assert "from the best track of Ana" in user.message
    choose_file(tmp_path / "track.csv")
    user.choose(user.review.export, "Track as CSV")
    written = pd.read_csv(tmp_path / "track.csv")
    assert set(written["colder_than"]) == {215}
    np.testing.assert_allclose(written["best_distance_km"], page.table.rows.frame["best_distance_km"])
    np.testing.assert_allclose(written["best_distance_km"][2], 55, atol=8)
