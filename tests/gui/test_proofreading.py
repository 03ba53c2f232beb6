"""Correct the links between cells with the mouse, in a real window."""

from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtTest import QTest

from benchmarks.proofreading import add_project, field
from napari_contourtrack.gui.actions import links, objects
from napari_contourtrack.gui.layers import contours
from napari_contourtrack.gui.state.colours import neighbours
from napari_contourtrack.gui.views.canvas import CanvasOverlay
from napari_contourtrack.gui.views.ids import id_boxes
from napari_contourtrack.gui.widgets.lineage import Lineage
from napari_contourtrack.model.legend import default_colour
from napari_contourtrack.model.outline import holds
from napari_contourtrack.model.record import LINK_CONFIDENCE, Extras
from tests.gui.scenes import circle, two_discs
from tests.gui.user import LEFT


@pytest.fixture
def scene():
    return two_discs(8)


@pytest.fixture
def user(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"), show=True)
    user.pick(user.track.kind, "Cells")
    for obj in (1, 2):
        user.add_shape(0, scene.polygon(0, obj))
    user.click(user.track.track)
    assert user.review.tabs.currentWidget() is user.review.lineage
    user.session.select(user.layer("labels"), "pan_zoom")
    return user


def ids(user, scene):
    """Of each disc through time, with a dot for none."""
    labels = np.asarray(user.layer("labels").data)
    places = [[(t, *np.rint(scene.centre(t, disc)).astype(int)) for t in range(len(labels))] for disc in (1, 2)]
    return ["".join(str(labels[at] or ".") for at in own) for own in places]


def click_on(user, scene, frame, disc):
    user.go_to(frame)
    user.drag([scene.centre(frame, disc)])


def click_in_tree(user, frame, obj):
    tree = user.review.lineage.tree
    QTest.mouseClick(tree.viewport(), LEFT, pos=tree.place_of(frame, obj).toPoint())
    user.wait()


def test_each_edit_is_one_step_and_holds(user, scene, tmp_path, choose_file):
    page, seen = user.review.lineage, [ids(user, scene)]

    def expect(*rows):
        assert ids(user, scene) == list(rows), user.message
        seen.append(list(rows))

    click_on(user, scene, 2, 2)
    assert user.session.selection.obj == 2
    user.click(page.swap)
    user.drag([scene.centre(2, 1), np.add(scene.centre(2, 1), 3)])  # which pans, and answers nothing
    assert "Click on the cell to swap" in user.message
    click_on(user, scene, 2, 1)
    expect("11222222", "22111111")

    click_in_tree(user, 4, 1)
    user.click(page.cut)
    expect("11222222", "22113333")
    user.click(page.set_parent)
    click_on(user, scene, 3, 1)
    expect("11224444", "22113333")
    assert user.project.parents == {3: 2, 4: 2} and "mother of objects 3 and 4" in user.message

    user.click(page.join)
    click_in_tree(user, 2, 1)
    expect("11224444", "22111111")
    user.accept("They are one cell")
    expect("11222222", "22111111")
    assert user.session.document.objects == [1, 2] and not user.project.parents

    for rows in seen[-2::-1]:
        user.press("u")
        assert ids(user, scene) == rows
    for _ in range(3):
        user.click(user.track.redo)
    path = choose_file(tmp_path / "a.contourtrack")
    user.click(user.track.save)
    user.reopen(path)
    user.session.choose_options(seed=1)
    user.click(user.track.track)  # everything anew
    assert (ids(user, scene), user.project.parents) == (seen[3], {3: 2, 4: 2})


def test_n_asks_about_a_doubtful_link_until_it_is_confirmed(open_window):
    project = field(cells=4, frames=6)
    doubted = replace(project.records[3][2], extras=Extras(columns={LINK_CONFIDENCE: 0.3}))
    project.records[3] = {**project.records[3], 2: doubted}
    user = open_window(lambda viewer: add_project(viewer, project), show=True)
    tree = user.review.lineage.tree
    assert [(obj, each.doubts) for obj, each in tree.branches.items() if each.doubts] == [(2, [3])]
    user.press("n")
    assert "Is object 2 the same cell as before frame 3?" in user.message
    user.press("j")
    user.press("escape")
    assert not user.session.note.on_pick
    user.press("k")
    assert 3 not in tree.branches[2].doubts and tree.branches[2].keyframes == [3]


def test_links_across_a_gap(user, scene):
    page = user.review.lineage
    click_on(user, scene, 3, 1)
    user.click(page.cut)
    user.session.edit({(5, 3): None, (6, 3): user.project.records[6][3].outline}, "the absence")
    before = user.state()
    user.click(page.join)
    assert "Press K" in user.message and user.state() == before
    user.session.commit(user.session.document.with_keyframes({}, [(3, 3)]), "the removal")
    user.press("k")
    assert ids(user, scene)[0] == "111...33"

    click_in_tree(user, 1, 1)
    user.go_to(6)
    user.click(page.divide)
    assert "Object 1 is not on frame 6" in user.message
    user.click(user.track.draw)
    for row in 8, 24:  # far from her last outline, and nearer to the other disc
        user.drag(circle(row, 70, 5, 8))
    user.click(page.divide)
    assert sorted(user.project.parents.values()) == [1, 1], user.message
    for _ in range(3):
        user.press("u")

    user.session.attempt(objects.pick, 1)
    user.click(page.set_parent)
    click_in_tree(user, 7, 3)
    assert user.project.parents == {3: 1} and ids(user, scene)[0] == "111...33"
    user.click(page.join)
    click_in_tree(user, 1, 1)
    assert not user.project.parents and ids(user, scene)[0] == "1" * 8 and "Object 3 is object 1" in user.message
    user.press("u")
    assert ids(user, scene)[0] == "111...33"


def test_a_crowd_has_ids_and_colours_and_a_lineage_that_zooms_and_a_table_that_sorts(open_window, monkeypatch):
    monkeypatch.setattr(contours, "MOST_SHAPES", 200)
    project = field(cells=60, frames=12)
    user = open_window(lambda viewer: add_project(viewer, project), show=True)
    document, page = user.session.document, user.review.lineage
    near, colour = neighbours(project), document.shown_legend.colour
    assert any(default_colour(obj) == default_colour(other) for obj in near for other in near[obj])
    assert not any(colour(obj) == colour(other) for obj in near for other in near[obj])
    shades = user.layer("labels").colormap.map(np.array(list(near)))
    np.testing.assert_allclose(shades[:, :3] * 255, [document.shown_legend.rgb(obj) for obj in near], atol=0.5)

    overlay = user.window.findChild(CanvasOverlay)
    area, records = QRectF(overlay.rect()), project.records[user.session.frame]
    user.viewer.scene.camera.zoom = 1
    boxes = id_boxes(overlay.fontMetrics(), overlay.projection(), area, document, 2, {3})
    assert len(boxes) > 30 and 2 in boxes and 3 not in boxes
    for obj, (text, box) in boxes.items():
        place = overlay.projection().to_plane([box.center().x(), box.center().y()])
        assert text == str(obj) and holds(records[obj].outline, *np.rint(place).astype(int))
    user.viewer.scene.camera.zoom = 0.3
    assert list(id_boxes(overlay.fontMetrics(), overlay.projection(), area, document, 2, ())) == [2]
    user.viewer.scene.camera.zoom = 20
    user.session.attempt(links.pick, 0, 33)
    assert holds(project.records[0][33].outline, *np.rint(user.viewer.scene.camera.center[-2:]).astype(int))

    user.review.tabs.setCurrentWidget(page)
    user.click(page.enlarge)
    user.click(page.enlarge)
    (wide,) = (each for each in user.session.widgets(Lineage) if each is not page)
    tree = wide.tree
    user.session.attempt(objects.pick, 60)
    assert 60 in tree.in_view() and 1 not in tree.in_view()
    for _ in range(8):
        wide.zoom_out.click()
    assert len(tree.in_view()) == len(project.objects)
    for _ in range(8):
        wide.zoom_in.click()
    assert 60 in tree.in_view() and 1 not in tree.in_view()
    narrow, here = page.tree, QPointF(100, 50)
    width = narrow.place_of(1, 60).x() - narrow.place_of(0, 60).x()
    narrow.zoom(1, here)
    assert narrow.place_of(1, 60).x() - narrow.place_of(0, 60).x() > 1.3 * width

    assert user.layer("contours") is None
    user.click(user.review.vertices)
    user.go_to(4)
    user.wait()
    assert set(user.layer("contours").features["frame"]) == {4} and not user.session.document.waiting

    table = user.review.table
    user.review.tabs.setCurrentWidget(table)
    table.sortByColumn(list(table.rows.frame).index("centroid_column"), Qt.SortOrder.DescendingOrder)
    user.session.attempt(objects.rename, 1, "a new column")
    rows = user.session.current.table
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.rows.index(0, 0)).center())
    rightmost = rows.loc[rows["centroid_column"].idxmax()]
    assert (user.session.frame, user.session.selection.obj) == (rightmost["frame"], rightmost["object"])
