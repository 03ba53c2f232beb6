"""One volume in three linked views, worked with the mouse and the keys."""

from dataclasses import replace

import nibabel
import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.layers.clicks import is_lasso
from napari_contourtrack.gui.state.planes import Section
from napari_contourtrack.gui.views.lines import doubtful_vertices
from napari_contourtrack.gui.widgets.views import ViewsWidget
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.measures.doubt import doubtful_point
from napari_contourtrack.measures.surface import Surface
from napari_contourtrack.model.plane import Plane
from tests.gui.scenes import BALL, BUD, ball, circle, iou
from tests.gui.user import PLAIN, RIGHT, SHIFT, pause

CONTROL = Qt.KeyboardModifier.ControlModifier
BLUE = 0, 180, 230  # of object 1


def pixels(widget):
    """As they are on the screen, with all that is painted over the widget."""
    pause(0.05)
    picture = widget.window().grab(widget.rect().translated(widget.mapTo(widget.window(), widget.rect().topLeft())))
    image = picture.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    flat = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def outline_pixels(user, axis):
    return np.argwhere(np.abs(pixels(user.view(axis)[0]) - BLUE).max(axis=2) < 40)


def found(user):
    return np.asarray(user.layer("labels").data) == 1


@pytest.fixture
def outlined(open_scan):
    """The ball, from one box in a side view."""
    user = open_scan()
    user.turn_wheel(1, BALL[1] - user.session.voxel[1])
    user.drag_in(1, [np.subtract(BALL[::2], (6, 12)), np.add(BALL[::2], (6, 12))])
    assert iou(found(user), ball()) > 0.8, user.message
    return user


def test_each_view_is_the_right_way_up_and_in_true_proportions(open_window, tmp_path):
    """The ball lies towards the patient's left, front and head."""
    stored = [[2, -1], [0, 1], [1, -1]]  # as sagittal slices, with two axes backwards
    x, y, z = np.ogrid[:60, :50, :20]
    inside = np.sqrt((x - 15) ** 2 + (y - 36) ** 2 + (2.5 * (z - 14)) ** 2) < 10
    image = nibabel.Nifti1Image(np.where(inside, 255, 60).astype(np.uint8), np.diag([1, 1, 2.5, 1]))
    nibabel.save(image := image.as_reoriented(stored), tmp_path / "scan.nii")
    user = open_window(lambda viewer: viewer.open(str(tmp_path / "scan.nii"), plugin=PLUGIN), show=True)
    pause(0.2)
    middle = np.argwhere(np.asarray(image.dataobj).T == 255).mean(axis=0).round().astype(int)
    for axis in range(3):
        user.turn_wheel(axis, middle[axis] - user.session.voxel[axis])
    assert user.session.voxel == tuple(middle)

    def check(axis):
        grey = pixels(user.view(axis)[0]).min(axis=2)
        bright = np.argwhere(ndimage.binary_opening(grey > 160, iterations=3))
        assert np.ptp(bright[:, 0]) == pytest.approx(np.ptp(bright[:, 1]), rel=0.15)
        is_sagittal = 2 - axis == stored[0][0]
        assert np.sign(bright.mean(axis=0) - np.divide(grey.shape, 2)).tolist() == [-1, -1 if is_sagittal else 1]

    for axis in range(3):
        check(axis)
    on_canvas = {user.session.plane.axis}
    for _ in range(2):
        user.viewer.dims.roll()  # Ctrl+E
        pause(0.1)
        on_canvas.add(user.session.plane.axis)
        check(user.session.plane.axis)
    assert on_canvas == {0, 1, 2} and user.session.voxel == tuple(middle)


def test_clicks_in_any_view_mend_the_volume_and_are_taken_back_one_by_one(outlined):
    user, first = outlined, found(outlined)
    assert not user.keyframes and list(user.project.side_outlines) == [(1, BALL[1])]
    user.click_at(BUD, 2)
    budded = found(user)
    assert not first[BUD] and budded[BUD] and (budded != first).any(axis=(1, 2)).sum() > 1
    assert user.session.voxel == BUD and not user.keyframes
    edge = BALL[0] + 1, BALL[1] - 7, BALL[2] - 2
    user.click_at(edge, 0, SHIFT)
    assert budded[edge] and not found(user)[edge]
    both = found(user)

    user.press("u")
    np.testing.assert_array_equal(found(user), budded)
    user.press("u", modifier=SHIFT)
    user.click_at(BUD, 1)  # on its mark, in another view
    assert [click[1:4] for click in user.project.clicks] == [edge]
    assert not found(user)[BUD] and not found(user)[edge]
    user.press("u")
    np.testing.assert_array_equal(found(user), both)

    user.press("k")
    assert list(user.keyframes) == [(BUD[0], 1)]
    np.testing.assert_array_equal(found(user)[BUD[0]], both[BUD[0]])
    assert user.review.next.text() == "Next place to check (N)" and "frame" not in user.message


def test_a_stroke_or_a_lasso_in_a_side_view_makes_no_keyframes(outlined, tmp_path, choose_file):
    user, first, column = outlined, found(outlined), BALL[2]
    user.click(user.review.eraser)
    user.layer("labels").brush_size = 5
    user.drag_in(2, [(2, BALL[1] + 8), (BALL[0], BALL[1] + 8), (17, BALL[1] + 8)])
    assert first[:, BALL[1] + 8, column].any() and not found(user)[:, BALL[1] + 8, column].any()
    user.press("u")
    np.testing.assert_array_equal(found(user), first)

    user.click(user.track.click)  # with which a drag around something is a lasso
    drawn = circle(0, 0, 8) / (2, 1) + BALL[:2]
    user.drag_in(2, drawn)
    assert iou(found(user)[:, :, column], ct.Outline.from_polygon(drawn).to_mask(first.shape[:2])) > 0.9
    assert not user.keyframes and len(user.project.side_outlines) == 2
    lassoed, path = found(user), choose_file(tmp_path / "work.contourtrack")
    user.click(user.track.save)
    user.reopen(path)
    np.testing.assert_array_equal(found(user), lassoed)
    user.turn_wheel(2, column - user.session.voxel[2])
    user.wait()
    user.click(user.window.findChild(ViewsWidget).removers[1])
    np.testing.assert_array_equal(found(user), first)


def test_a_second_lasso_on_a_slice_redraws_the_object(open_scan):
    user = open_scan()
    user.turn_wheel(0, BALL[0] - user.session.frame)
    for tool, radius in (user.track.click, 7), (user.track.draw, 11):
        user.click(tool)
        user.drag_in(0, circle(*BALL[1:], radius))
        assert user.project.objects == [1]
        assert found(user)[BALL[0]].sum() == pytest.approx(np.pi * radius**2, rel=0.15)
    user.press("u")
    assert found(user)[BALL[0]].sum() == pytest.approx(np.pi * 7**2, rel=0.15)


def test_the_keys_go_to_the_doubt_and_to_the_ends_and_hide_the_outline(outlined):
    user, session = outlined, outlined.session
    places = []
    for _ in range(3):
        user.press("n")
        places.append(session.frame)
        if point := doubtful_point(user.project, session.frame, 1):
            assert session.voxel[1:] == point
    assert places == [frame for frame, _ in ct.Result(user.project).suggest(3)]
    for key, end in ("home", 0), ("end", -1):
        user.press(key)
        assert session.frame == np.flatnonzero(found(user).any(axis=(1, 2)))[end] and found(user)[session.voxel]

    user.turn_wheel(0, BALL[0] - session.frame)
    for axis in range(3):
        projection, line = user.view(axis)[1], outline_pixels(user, axis)
        plane = Plane.through(session.voxel, axis)
        wanted = projection.to_screen(np.argwhere(found(user).take(plane.at, axis)))[:, ::-1]
        for end in np.min, np.max:
            np.testing.assert_allclose(end(line, axis=0), end(wanted, axis=0), atol=projection.pixel_sizes.max())
        assert len(line) < 2 * 4 * np.ptp(line, axis=0).max()  # it is thin
    user.press("h")
    assert all(np.ptp(pixels(user.view(axis)[0]), axis=2).max() == 0 for axis in range(3))
    user.press("h")
    assert len(outline_pixels(user, 0)) and user.layer("labels").opacity > 0


def test_the_mouse_moves_the_crosshair_and_zooms_all_views(open_scan):
    user = open_scan()
    user.hover(1, (4, 9), SHIFT)
    assert user.session.voxel[::2] == (4, 9)
    user.drag_in(1, [(4, 9)], SHIFT)
    user.hover(1, (6, 12), SHIFT)  # on the way to the next Shift+click
    assert user.session.voxel[::2] == (4, 9)
    user.hover(1, (6, 12), PLAIN)
    user.hover(0, (11, 30), SHIFT)
    assert user.session.voxel == (4, 11, 30)
    before = [user.view(axis)[1].pixel_sizes for axis in range(3)]
    user.turn_wheel(2, 4, CONTROL)
    for axis in range(3):
        np.testing.assert_allclose(user.view(axis)[1].pixel_sizes / before[axis], 1.2**4, rtol=0.05)


def test_clicks_see_the_window_and_level(open_scan):
    """A faint lesion in a body, beside air and bone."""
    body, lesion = ball(radius=26), ball(radius=8)
    values = np.select([lesion, body], [70, 40], -1000) + np.random.default_rng(0).normal(0, 3, body.shape)
    values[:, :3, :3] = 3000
    user = open_scan(values.astype(np.int16))
    views, image = user.window.findChild(ViewsWidget), user.session.selection.image
    user.turn_wheel(0, BALL[0] - user.session.frame)
    user.choose(views.presets, "CT brain")
    assert (image.contrast_limits, views.width_box.value(), views.level_box.value()) == ([0, 80], 80, 40)
    user.drag_in(0, [BALL[1:]])
    assert iou(found(user)[BALL[0]], lesion[BALL[0]]) > 0.8
    user.press("u")
    views.level_box.setValue(-500)  # the lesion and the body are both white now
    user.drag_in(0, [BALL[1:]])
    assert iou(found(user)[BALL[0]], body[BALL[0]]) > 0.8
    for axis in 0, 1:
        (low, high), document = image.contrast_limits, user.session.document
        user.drag_in(axis, user.view(axis)[1].to_plane([(60, 50), (80, 50), (100, 50)]), button=RIGHT)
        assert np.ptp(image.contrast_limits) > high - low and user.session.document is document


def test_3d_shows_a_smooth_surface_that_follows_clicks_and_is_not_mirrored(outlined):
    user, viewer = outlined, outlined.viewer
    layers, voxel = list(viewer.layers), user.session.voxel
    user.click(user.review.solid)
    layer = user.layer("surfaces")
    surface = Surface(*layer.data[:2]).moved_to(layer.data[0] * layer.scale)
    assert surface.volume == pytest.approx(2 * found(user).sum(), rel=0.07)  # a quarter of a pixel all round
    assert surface.area < 1.15 * np.cbrt(36 * np.pi * surface.volume**2)  # that of its voxels is 1.5 times a ball's
    before = viewer.screenshot(canvas_only=True, flash=False)[..., 2]
    assert np.median(before[before > 0]) > BLUE[2] / 2  # it is lit from the front
    user.click_at(BUD, 1)
    after = viewer.screenshot(canvas_only=True, flash=False)[..., 2]
    grown = np.argwhere((after > 0) & (before == 0))
    assert viewer.dims.ndisplay == 3 and len(grown) > 0.03 * np.count_nonzero(before)
    assert grown[:, 1].mean() < 0.4 * after.shape[1]  # the bud is on the patient's right

    user.click(user.review.solid)
    assert list(viewer.layers) == layers and user.session.clicks.in_hand
    assert user.session.voxel == BUD != voxel


def test_a_drag_is_a_lasso_only_if_it_goes_around_something():
    loop, diagonal = circle(0, 0, 30), np.linspace((0, 0), (90, 70), 20)
    assert is_lasso(loop) and is_lasso(loop[:-3]) and is_lasso(loop * (1, 0.3))
    too_far_and_back = np.vstack([diagonal, diagonal[:3:-1] + 2])
    assert not any(is_lasso(places) for places in (diagonal, too_far_and_back, loop[:12], loop / 10))


def test_only_the_stretch_of_an_outline_that_has_doubt_beside_it_is_marked():
    ring, chances = circle(30, 30, 20, 120), np.zeros((60, 60), np.uint8)
    rows, columns = np.indices(chances.shape)
    away = np.abs(np.hypot(rows - 30, columns - 30) - 20)
    chances[(away < 1) | ((away < 5) & (columns > 40))] = 120
    section = Section(ct.Outline([ring]), Field(Grid(0, 0, 1, chances.shape), chances))
    marked = doubtful_vertices(section, ring)
    assert marked[ring[:, 1] > 42].all() and not marked[ring[:, 1] < 37].any()
    assert not doubtful_vertices(replace(section, uncertainty=Field(section.uncertainty.grid, 0 * chances)), ring).any()
