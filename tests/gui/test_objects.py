"""Names, colours, the object list, cleaning up and the look in 3-D."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from napari.utils.colormaps.standardize_color import transform_color
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QColorDialog, QLineEdit

import napari_contourtrack as ct
from napari_contourtrack.gui.state import pieces
from napari_contourtrack.gui.state.document import Document
from tests.gui.scenes import circle

NAME = "=<b>liver</b> & co"


def labels(user):
    return np.array(user.layer("labels").data)


def select(user, *places):
    user.click(user.track.list)
    listed = user.review.objects
    for place in places:
        spot = listed.items.visualItemRect(listed.items.item(place)).center()
        modifier = Qt.KeyboardModifier.NoModifier if place == places[0] else Qt.KeyboardModifier.ControlModifier
        QTest.mouseClick(listed.items.viewport(), Qt.MouseButton.LeftButton, modifier, spot)
    user.wait()
    return listed


def test_a_name_and_a_colour_show_everywhere_and_are_kept(tracked, monkeypatch, choose_file, tmp_path):
    listed = select(tracked, 0)
    assert tracked.session.selection.obj == 1
    tracked.click(listed.rename)
    editor = listed.items.findChild(QLineEdit)
    editor.setText(NAME)
    QTest.keyClick(editor, Qt.Key.Key_Return)
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#ff0000"))
    tracked.click(listed.colour)

    review, red = tracked.review, transform_color("red")[0]
    assert tracked.track.object.native.currentText() == listed.items.item(0).text() == NAME
    assert NAME in review.here.text() and "<b>" not in listed.items.item(0).toolTip()
    assert review.volumes.rows.frame["object"].tolist() == [NAME, "2"]
    assert review.table.rows.frame["name"][0] == NAME
    for shown in (
        tracked.layer("labels").get_color(1),
        tracked.drawing.edge_color[0],
        tracked.layer("tracks").track_colors[0],
    ):
        np.testing.assert_allclose(shown, red)
    contours = tracked.layer("contours")
    assert (contours.edge_color[contours.features["object"] == 1] == red).all()

    choose_file(tmp_path / "a.png")
    tracked.choose(review.export, "Overview")
    exported = np.asarray(Image.open(tmp_path / "a.png").convert("RGB")).reshape(-1, 3).astype(int)
    for obj in (1, 2):
        assert np.abs(exported - tracked.layer("labels").get_color(obj)[:3] * 255).max(axis=1).min() < 12
    choose_file(tmp_path / "a.csv")
    tracked.choose(review.export, "Table")
    assert pd.read_csv(tmp_path / "a.csv")["name"][0] == f"'{NAME}"
    choose_file(tmp_path / "a.contourtrack")
    tracked.click(tracked.track.save)
    tracked.reopen(tmp_path / "a.contourtrack")
    assert tracked.track.object.native.currentText() == NAME
    np.testing.assert_allclose(tracked.layer("labels").get_color(1), red)


def test_objects_are_hidden_merged_and_deleted_without_tracking_again(tracked):
    before, listed = labels(tracked), select(tracked, 1)
    listed.items.item(1).setCheckState(Qt.CheckState.Unchecked)
    tracked.wait()
    assert [tracked.layer("labels").get_color(obj)[3] for obj in (1, 2)] == [1, 0]
    assert tracked.drawing.edge_color[:, 3].tolist() == [1, 0]
    assert not np.array(tracked.layer("uncertainty").data)[:, 40:, 50:].any()
    np.testing.assert_array_equal(labels(tracked), before)

    tracked.click(select(tracked, 0, 1).merge)
    np.testing.assert_array_equal(labels(tracked), before > 0)
    rows = tracked.session.current.table
    assert rows["area"].tolist() == (before > 0).sum(axis=(1, 2)).tolist()
    assert rows["mean_intensity"].between(150, 230).all() and (rows["confidence"].drop(2) < 1).all()
    assert (list(tracked.keyframes), tracked.drawing.features["object"].tolist()) == ([(2, 1)], [1, 1])
    tracked.click(tracked.track.track)
    assert "Nothing has changed" in tracked.message

    tracked.press("u")
    tracked.click(select(tracked, 0).delete)
    np.testing.assert_array_equal(labels(tracked), before * (before == 2))
    assert (listed.items.count(), tracked.drawing.nshapes, set(tracked.layer("tracks").data[:, 0])) == (1, 1, {2})
    tracked.click(listed.delete)
    assert tracked.project is None and not labels(tracked).any()
    for _ in range(2):
        tracked.press("u")
    np.testing.assert_array_equal(labels(tracked), before)


def test_one_piece_is_kept_and_holes_are_filled(open_window, scene):
    stack = scene.stack.copy()
    for frame, image in enumerate(stack):
        image[ct.Outline([circle(*scene.centre(frame, 1), 4)]).to_mask(image.shape)] = 45
    user = open_window(lambda viewer: viewer.add_image(stack), show=True)
    user.go_to(2)
    for shape in (scene.polygon(2, 1), circle(*scene.centre(2, 1), 4), scene.polygon(2, 2)):
        user.add_shape(2, shape)
        if user.drawing.nshapes > 1:
            user.accept("Add to object 1")
    user.click(user.track.track)
    before = labels(user)
    assert before[3, 46, 60] and not before[3, 21, 25]

    user.go_to(3)
    user.choose(user.review.clean, "Keep only this piece, on this frame")
    user.drag([(46, 60)])
    user.choose(user.review.clean, "Fill holes on this frame")
    assert "has no holes" in user.message
    assert labels(user)[3, 46, 60] and not labels(user)[3, :35].any()
    np.testing.assert_array_equal(np.delete(labels(user), 3, 0), np.delete(before, 3, 0))
    user.accept("Discard edit")

    user.choose(user.review.clean, "Keep only this piece, on all frames")
    user.drag([(15, 25)])
    assert not labels(user)[:, 37:].any()
    np.testing.assert_array_equal(labels(user)[2:4, :35], before[2:4, :35])
    user.choose(user.review.clean, "Fill holes on all frames")
    assert labels(user)[2:4, 21, 25].all()
    assert (list(user.keyframes), user.drawing.nshapes) == ([(2, 1)], 1)
    assert user.session.current.table["area"].tolist() == labels(user).sum(axis=(1, 2)).tolist()
    user.click(user.track.track)
    assert "Nothing has changed" in user.message


def document_from(volume):
    frames = {(t, int(obj)): image == obj for t, image in enumerate(volume) for obj in np.unique(image) if obj}
    return Document({key: ct.Outline.from_mask(mask) for key, mask in frames.items()})


def test_a_piece_of_a_volume_is_joined_through_the_slices_and_one_in_time_is_followed():
    volume = np.zeros((4, 10, 30), np.uint8)
    volume[:2, 2:5, 2:5] = volume[:2, 2:5, 10:13] = volume[2, 2:5, 2:13] = 1  # an arch
    volume[:, 6:9, 24:27] = volume[3, 6:9, 15:18] = 1
    areas = {
        is_volume: {t: new and new.to_mask((10, 30)).sum() for (t, _), new in changes.items()}
        for is_volume in (True, False)
        if (changes := pieces.one_piece(document_from(volume), (0, 1), np.array([3, 3]), range(4), (10, 30), is_volume))
    }
    assert areas == {True: {0: 18, 1: 18, 2: 33, 3: None}, False: {0: 9, 1: 9, 2: 33, 3: 9}}


def test_filling_leaves_what_another_object_holds():
    volume = np.zeros((1, 12, 12), np.uint8)
    volume[0, 1:11, 1:11], volume[0, 3:5, 3:5], volume[0, 7:9, 7:9] = 1, 2, 0
    (filled,) = pieces.filled(document_from(volume), 1, [0], (12, 12)).values()
    assert filled.to_mask((12, 12)).sum() == 96


def test_one_button_shows_the_result_in_3d_and_goes_back(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, scale=(3, 1, 1), units=("mm",) * 3), show=True)
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    user.go_to(7)
    viewer, visible = user.viewer, [layer.visible for layer in user.viewer.layers]
    user.click(user.review.solid)
    assert "true proportions" in user.message
    assert (viewer.dims.ndisplay, [x for x in viewer.layers if x.visible]) == (3, [user.layer("surfaces")])
    viewer.scene.camera.set_view_direction((0, 1, 0), (1, 0, 0))  # from the side
    seen = viewer.screenshot(canvas_only=True, flash=False)[..., 2] > 20
    height = np.ptp(np.flatnonzero(seen.any(axis=1))) / viewer.scene.camera.zoom
    assert height == pytest.approx(3 * labels(user).any(axis=(1, 2)).sum(), abs=4)
    assert np.argwhere(seen).mean(axis=0) / seen.shape == pytest.approx(0.5, abs=0.05)
    assert np.ptp(np.argwhere(seen), axis=0).max() > 0.55 * min(seen.shape)
    user.click(user.review.solid)
    assert (viewer.dims.ndisplay, [layer.visible for layer in viewer.layers], user.session.frame) == (2, visible, 7)
    assert user.layer("labels").opacity < 1


def test_a_large_id_costs_no_memory(user, scene):
    painted = np.zeros(scene.truth.shape, np.uint32)
    painted[2] = np.array([0, 2**31 + 5, 13], np.uint32)[scene.truth[2]]
    user.viewer.add_labels(painted)
    user.wait()
    user.click(user.track.track)
    assert np.unique(labels(user)[11]).tolist() == [0, 13, 2**31 + 5]
    tracks = user.layer("tracks")
    assert (set(tracks.data[:, 0]), set(tracks.features["object"])) == ({1, 2}, {13, 2**31 + 5})
    user.pick(user.track.object, f"Object {2**31 + 5}")
    np.testing.assert_allclose(tracks.track_colors[-1], user.layer("labels").get_color(2**31 + 5), atol=0.005)


def test_the_volumes_table_does_not_say_yes_to_an_object_that_is_reported_lost(tracked, choose_file, tmp_path):
    for frame in (0, 11):
        tracked.session.edit({(frame, obj): None for obj in (1, 2)}, "the absence")
    tracked.click(tracked.track.track)
    document = tracked.session.document
    records = document.project.records.copy()
    for frame, found in ((t, records[t]) for t in range(1, 11)):
        sure = {obj: 0.1 if (frame, obj) == (3, 2) else 0.9 for obj in found}
        records[frame] = {
            obj: replace(r, measures=replace(r.measures, confidence=sure[obj])) for obj, r in found.items()
        }
    tracked.session.commit(replace(document, project=replace(document.project, records=records)), "the doubt")
    assert tracked.review.volumes.rows.frame["complete"].tolist() == ["yes", "no: check frame 3"]
    choose_file(tmp_path / "volumes.csv")
    tracked.choose(tracked.review.export, "Volumes")
    assert pd.read_csv(tmp_path / "volumes.csv")["complete"].tolist() == [True, False]


def test_the_volumes_table_agrees_with_itself_on_an_object_that_may_go_on(tracked, choose_file, tmp_path):
    assert tracked.review.volumes.rows.frame["complete"].tolist() == ["no: may go on"] * 2
    choose_file(tmp_path / "volumes.csv")
    tracked.choose(tracked.review.export, "Volumes")
    assert not pd.read_csv(tmp_path / "volumes.csv")["complete"].any()
