"""From one drawn cell to a corrected lineage, in a real window."""

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import napari_contourtrack as ct
from napari_contourtrack.gui.actions import objects
from napari_contourtrack.measures.lineage import founder, lineage_table


@pytest.fixture
def colony(open_window):
    """Cell 3 divides on about frame 8."""
    sample = ct.samples.colony(frames=12, size=160)
    user = open_window(lambda viewer: viewer.add_image(sample.stack.data, name="cells"))
    user.pick(user.track.kind, "Cells")
    user.go_to(0)
    user.add_shape(0, sample.outlines[0][3].rings[0][::4])
    user.click(user.track.similar)
    assert "Found 3 more cells" in user.message
    user.click(user.track.track)
    user.review.tabs.setCurrentWidget(user.review.lineage)
    return user


def families(user):
    return lineage_table(user.project).query("parent > 0")[["object", "parent", "first_frame"]].to_numpy().tolist()


def test_each_cell_that_is_clicked_on_is_an_object(open_window):
    sample = ct.samples.colony(frames=3, size=160)
    user = open_window(lambda viewer: viewer.add_image(sample.stack.data, name="cells"), show=True)
    user.pick(user.track.kind, "Cells")
    user.go_to(0)
    user.click(user.track.click)
    middles = [outline.rings[0].mean(axis=0) for outline in sample.outlines[0].values()]
    for point in (*middles, middles[-1] + 2):
        user.drag([point])
    assert sorted(user.keyframes) == [(0, obj) for obj in (1, 2, 3, 4)]


def test_the_lineage_is_shown_corrected_and_kept(colony, tmp_path, choose_file):
    user, page = colony, colony.review.lineage
    (first, mother, born), (second, _, _) = found = families(user)
    assert mother == 1 and user.layer("tracks").graph == {first: [1], second: [1]}

    QTest.mouseClick(page.tree.viewport(), Qt.MouseButton.LeftButton, pos=page.tree.place_of(10, second).toPoint())
    assert (user.session.frame, user.session.selection.obj) == (10, second)
    user.pick(user.track.object, "Object 1")
    assert user.review.here.text() == "Frame 10, object 1: has divided"
    user.pick(user.track.object, f"Object {second}")
    user.click(page.families)
    shades = user.layer("labels").colormap.map(np.array([1, first, second, 2]))
    assert (shades[:3] == shades[0]).all() and (shades[3] != shades[0]).any()

    user.press("k")  # a keyframe of a daughter
    assert families(user) == found and (10, second) in user.keyframes
    others = np.isin(np.asarray(user.layer("labels").data), [2, 3, 4])
    user.click(page.undivide)
    assert all(frame > born for _, _, frame in families(user)) and (born, 1) in user.keyframes

    user.go_to(born - 1)
    user.click(page.divide)
    assert [row[1:] for row in families(user)] == [[1, born - 1]] * 2 and not user.session.document.waiting
    np.testing.assert_array_equal(np.isin(np.asarray(user.layer("labels").data), [2, 3, 4]), others)

    user.go_to(5)
    user.add_shape(5, np.array([[2, 2], [2, 10], [10, 10], [10, 2]]))
    user.click(page.divide)  # a bud, of the nearest cell
    stated = families(user)
    assert sum(frame == 5 for _, _, frame in stated) == 2, user.message

    path = choose_file(tmp_path / "cells.contourtrack")
    user.click(user.track.save)
    user.reopen(path)
    assert families(user) == stated and user.session.document.family_colours
    user.session.choose_options(seed=1)
    user.click(user.track.track)  # everything anew
    assert all(row in families(user) for row in stated if row[2] == 5)

    user.session.attempt(objects.merge, [obj for obj, _, frame in stated if frame == 5])
    user.wait()
    assert "No division" in user.message
    user.session.attempt(objects.delete, [1, 2, 3])
    user.wait()
    assert all(founder(user.project.parents, obj) == 4 for obj in user.project.objects)
