"""A layer with both slices and time."""

import numpy as np
import pytest
from qtpy.QtCore import Qt

import napari_contourtrack as ct
from napari_contourtrack.gui.launch import PLUGIN
from tests.series.scenes import dice
from tests.series.test_files import BALL, IMAGES, WRITERS, write_cine

POLYGON = ct.Outline.from_mask(BALL[1, 3]).rings[0]
FRAME = 7 + 3  # slice 3 at time 1


def test_one_outline_gives_one_result_that_is_mended_saved_and_reopened(open_window, tmp_path, choose_file):
    placed = {"scale": (60, 3, 0.8, 0.8), "units": ("s", "um", "um", "um")}
    user = open_window(lambda viewer: viewer.add_image(IMAGES, **placed))
    user.add_shape(FRAME, POLYGON)
    assert "slice 3 at time 1" in user.message
    user.click(user.track.track)
    labels = np.asarray(user.layer("labels").data)
    assert min(dice(labels[t] > 0, BALL[t]) for t in range(3)) > 0.85
    rows = user.review.volumes.rows.frame
    assert rows["volume (µm³)"].to_numpy() == pytest.approx(labels.sum(axis=(1, 2, 3)) * 3 * 0.8**2)
    assert user.session.current.table["time_s"].unique().tolist() == [0, 60, 120]

    user.press("n")
    time, index = divmod(user.session.frame, 7)
    assert user.viewer.dims.current_step[:2] == (time, index) != (1, 3) and labels[time, index].any()
    user.review.plots.clicked.emit(2)
    assert user.viewer.dims.current_step[:2] == (2, index)

    user.go_to(2 * 7 + 4)
    user.layer("labels").paint((2, 4, 21, 33), 1)
    user.wait()
    user.press("k")
    mended = np.asarray(user.layer("labels").data)
    assert mended[2, 4, 21, 33] == 1 and np.array_equal(mended[:2], labels[:2])
    path = choose_file(tmp_path / "work.contourtrack")
    user.click(user.track.save)
    assert list(ct.load(path).keyframes) == [(1, 3), (2, 4)]
    user.reopen(path)
    assert np.array_equal(user.layer("labels").data, mended)
    assert user.session.selection.image.scale[1:].tolist() == [3, 0.8, 0.8]
    user.go_to(2 * 7 + 4)
    user.click(user.review.remove)
    assert np.array_equal(user.layer("labels").data, labels)


@pytest.mark.parametrize("name", ["a.zarr", "cine"])
def test_a_dropped_file_keeps_its_geometry_and_times(open_window, tmp_path, choose_file, name):
    WRITERS.get(name, write_cine)(tmp_path / name)
    user = open_window(lambda viewer: viewer.open(str(tmp_path / name), plugin=PLUGIN))
    assert user.session.options.preset == ("cine" if name == "cine" else None)
    user.add_shape(FRAME, POLYGON)
    user.click(user.track.track)
    choose_file(tmp_path / "labels.nrrd")
    user.choose(user.review.export, "Labels as NRRD")
    source, written = ct.open_series(tmp_path / name), ct.open_series(tmp_path / "labels.nrrd")
    assert written.spacing == pytest.approx(source.spacing) and written.times == pytest.approx(source.times)
    assert dice(np.asarray(written.data) > 0, BALL) > 0.85
    user.review.tabs.setCurrentWidget(user.review.heart if name == "cine" else user.review.volumes)
    table = user.review.heart.table if name == "cine" else user.review.volumes
    assert table.rows.index(0, 0).data(Qt.ItemDataRole.DisplayRole) == (
        "LV ejection fraction" if name == "cine" else "1"
    )
    assert user.special_controls() == {
        "Export Volumes",
        *({"Heart", "Export Cardiac function"} if name == "cine" else {"Volumes"}),
    }
    assert user.track.kind.native.findText("Tropical cyclone") == -1
