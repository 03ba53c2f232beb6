"""Drops, several stacks, docks, and a small screen."""

import nibabel
import numpy as np
import pytest
import tifffile
import xarray as xr
from napari._qt.dialogs.qt_notification import NapariQtNotification
from napari.layers import Labels
from napari.utils.notifications import Notification, notification_manager
from PIL import Image
from qtpy.QtCore import QPoint, QRect
from qtpy.QtWidgets import QApplication, QMenu

import napari_contourtrack as ct
from napari_contourtrack.gui.dialogs import ChoiceDialog
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.units_warning import WARNING
from napari_contourtrack.gui.widgets.review import ReviewWidget
from napari_contourtrack.gui.widgets.track import TrackWidget
from napari_contourtrack.gui.widgets.views import ViewsDock
from tests.gui.scenes import circle
from tests.gui.user import pause, wait_until
from tests.io.test_dicom_outlines import write_series


def drop(user, path):
    layers = user.viewer.open(str(path), plugin=PLUGIN)
    user.wait()
    return layers


def write_map(path, scene, names=("cloud",)):
    hours = np.datetime64("2020-01-01", "ns") + np.arange(12) * np.timedelta64(1, "h")
    coordinates = {"time": hours, "lat": 10 + np.arange(64) / 4, "lon": -60 + np.arange(80) / 4}
    xr.Dataset({name: xr.DataArray(scene.stack, coordinates) for name in names}).to_netcdf(path, engine="h5netcdf")
    return path


def write_scan(path, volume, turned=None):
    image = nibabel.Nifti1Image(volume.T, np.diag([0.5, 0.5, 2, 1]))
    nibabel.save(image.as_reoriented(turned) if turned else image, path)
    return path


def test_a_folder_of_jpegs_opens_as_a_stack(open_window, scene, tmp_path):
    for frame, image in enumerate(scene.stack):
        Image.fromarray(image).convert("RGB").save(tmp_path / f"{frame}.jpg")
    user = open_window()
    (layer,) = drop(user, tmp_path)
    assert (user.session.selection.image, layer.data.shape, user.track.kind.value) == (layer, (12, 64, 80, 3), "video")


def test_a_map_has_north_up_and_true_latitudes_and_each_stack_gets_the_view_to_itself(open_window, scene, tmp_path):
    user = open_window(show=True)
    viewer = user.viewer
    (scan,) = drop(user, write_scan(tmp_path / "scan.nii", scene.stack[:9]))
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    of_scan = [layer for layer in viewer.layers if layer.visible and layer != user.session.clicks.layer]

    def assert_fills_the_view(image, frames):
        wait_until(lambda: user.track.findChild(ViewsDock).settled)
        assert viewer.dims.nsteps[0] == frames
        assert viewer.dims.axis_labels[1:] == image.axis_labels[1:]  # a dated slider shows its date
        lit = viewer.screenshot(canvas_only=True, flash=False)[..., :3].any(axis=2)
        assert max(lit.any(axis=0).mean(), lit.any(axis=1).mean()) == pytest.approx(0.95, abs=0.03)

    (cloud,) = drop(user, write_map(tmp_path / "map.nc", scene))
    assert_fills_the_view(cloud, 12)
    assert not any(layer.visible for layer in of_scan)
    user.go_to(0)
    user.click(user.track.draw)
    user.drag(circle(*scene.centre(0, 1), scene.radius, 14))
    assert user.keyframes[0, 1].rings[0].mean(axis=0) == pytest.approx(scene.centre(0, 1), abs=2)
    assert viewer.cursor.position[1] == pytest.approx(10 + 17 / 4, abs=1)  # what the status bar shows
    picture = viewer.screenshot(canvas_only=True, flash=False)
    assert np.argwhere(picture[..., 0] > 220)[:, 0].mean() > len(picture) / 2  # the bright disc is in the south
    user.click(user.track.track)
    assert_fills_the_view(cloud, 12)

    user.pick(user.track.stack, "scan")
    assert_fills_the_view(scan, 9)
    assert ([x for x in viewer.layers if x.visible], viewer.scene.camera.orientation2d[0]) == (of_scan, "down")


def test_a_stack_opens_beside_one_with_more_axes_and_other_units(open_window, scene):
    user = open_window(show=True)
    viewer = user.viewer

    def warnings_shown():
        NapariQtNotification.show_notification(note := Notification(f"{WARNING}; units will not be used.", "warning"))
        notification_manager.notification_ready(note)
        pause(0.1)
        return [popup for popup in user.window.findChildren(NapariQtNotification) if popup.isVisible()]

    viewer.add_image(scene.stack[:5])
    user.wait()
    volumes = viewer.add_image(np.ones((4, 7, 20, 20)), scale=(1, 5, 2, 2), units=("s", "mm", "mm", "mm"))
    user.wait()
    assert user.session.document.timeline.place(user.session.frame) == (0, 3)
    image = viewer.add_image(scene.stack, translate=(0, 300, 0))
    user.wait()
    assert (user.session.selection.image, user.session.note.tone) == (image, "plain")
    lit = viewer.screenshot(canvas_only=True, flash=False)[..., :3].any(axis=2)
    assert max(lit.any(axis=0).mean(), lit.any(axis=1).mean()) == pytest.approx(0.95, abs=0.03)
    assert not warnings_shown()
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    for _ in range(2):
        user.click(user.review.solid)
        assert user.session.note.tone == "plain"
    volumes.visible = True
    assert warnings_shown()
    for popup in user.window.findChildren(NapariQtNotification):
        popup.close()


def test_the_kind_of_data_decides_the_controls_and_the_advice(user, scene):
    assert "Choose the kind of data" in user.message
    user.pick(user.track.kind, "Cells")
    assert "first frame" in user.message
    user.add_shape(9, scene.polygon(9, 1))
    user.pick(user.track.kind, "Video")
    user.pick(user.track.kind, "Cells")
    assert "also finds the other cells" in user.message
    user.session.choose_options(frames=range(8, 11))
    for kind, controls in [
        ("Cells", {"Find similar", "Lineage", "Export Lineage"}),
        ("Video", set()),
        ("Slices", {"Volumes", "Export Volumes"}),
    ]:
        user.pick(user.track.kind, kind)
        assert user.project is None or f'track everything again as "{kind}' in user.message
        user.click(user.track.track)
        assert user.special_controls() == controls


def test_a_long_name_leaves_room_for_what_is_said_about_it(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack[:3]), show=True)
    user.go_to(2)
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    user.review.objects.items.item(0).setText(name := "left_lateral_ventricle_" * 4)
    user.click(user.track.click)
    user.go_to(2)
    here = user.review.here
    assert here.text().endswith("…: keyframe") and here.fontMetrics().horizontalAdvance(here.text()) <= here.width()
    assert user.review.volumes.columnWidth(0) < user.review.width() / 3
    user.click(user.track.absent)
    assert user.message.startswith(f"{name[:27]}… is marked absent")
    assert user.session.document.legend.names[1] == name


def test_the_user_is_asked_which_of_a_files_stacks_to_open(open_window, scene, tmp_path):
    user = open_window()
    for count in (3, 30):
        user.viewer.layers.clear()
        drop(user, write_map(tmp_path / f"{count}.nc", scene, [f"band{k:02}" for k in range(count)]))
        (dialog,) = (x for x in QApplication.topLevelWidgets() if isinstance(x, ChoiceDialog) and x.isVisible())
        assert dialog.titles.count() == count
        dialog.titles.setCurrentRow(2)
        dialog.accept()
        user.wait()
        assert [(x.name, x.visible) for x in user.viewer.layers] == [
            (f"{count} band02", True),
            (f"outlines ({count} band02)", True),
            ("clicks", True),
        ]


@pytest.mark.parametrize("turned", [None, [[0, -1], [1, 1], [2, -1]], [[1, 1], [2, -1], [0, 1]]])
def test_a_dropped_segmentation_gives_the_outlines_however_it_is_stored(open_window, scene, tmp_path, turned):
    user, drawn = open_window(), scene.truth * (np.arange(12) == 3)[:, None, None]
    drop(user, write_scan(tmp_path / "scan.nii", scene.stack))
    (layer,) = drop(user, write_scan(tmp_path / "drawn.nii", drawn.astype("f4"), turned))
    assert isinstance(layer, Labels) and user.drawing == layer
    user.click(user.track.track)
    np.testing.assert_array_equal(user.layer("labels").data[3], scene.truth[3])


@pytest.mark.parametrize("name", ["a.seg.nrrd", "a.nii.gz", "a.dcm", "a.rtstruct.dcm", "a.json", "RoiSet.zip"])
def test_dropped_outlines_bring_their_names(open_window, tmp_path, name):
    write_series(tmp_path / "scan", RescaleIntercept=-1000, RescaleSlope=1)
    drawn = {obj: circle(9, column, 4.3) for obj, column in ((1, 7), (2, 19))}
    result = ct.track(ct.open_stack(tmp_path / "scan"), {1: drawn}, frames=range(1, 2), names={2: "liver"})
    result.export(tmp_path / name)
    user = open_window()
    drop(user, tmp_path / "scan")
    drop(user, tmp_path / name)
    assert user.session.document.legend.names[2] == "liver" and "Press Track" in user.message
    user.click(user.track.track)
    np.testing.assert_array_equal(user.layer("labels").data[1], result.labels[1].compute())


def test_a_wide_stack_stays_in_view_when_the_dock_opens(open_window):
    def prepare(viewer):
        pause(0.2)
        viewer.add_image(np.ones((3, 20, 200)), contrast_limits=(0, 1))

    user = open_window(prepare, show=True)
    pause(0.3)
    lit = user.viewer.screenshot(canvas_only=True, flash=False)[..., :3].any(axis=(0, 2))
    assert lit.mean() == pytest.approx(0.95, abs=0.03)
    assert not user.track.axis.native.isVisible()


def test_a_mask_that_napari_opens_as_an_image_is_offered_as_outlines(user, scene, tmp_path):
    tifffile.imwrite(tmp_path / "mask.tif", (scene.truth == 1) * (np.arange(12) == 3)[:, None, None] * np.uint8(255))
    user.viewer.open(str(tmp_path / "mask.tif"), plugin="napari")
    user.wait()
    user.accept("Use it as outlines")
    user.click(user.track.track)
    np.testing.assert_array_equal(user.layer("labels").data[3] > 0, scene.truth[3] == 1)


def test_outlines_are_imported_from_a_file_which_no_export_replaces(user, scene, choose_file, tmp_path):
    tifffile.imwrite(choose_file(tmp_path / "one.tif"), scene.truth[4])
    user.go_to(4)
    user.pick(user.track.outlines, "Import")
    assert (list(user.keyframes), user.drawing.nshapes) == ([(4, 1), (4, 2)], 2)
    assert user.track.outlines.value == user.drawing
    user.click(user.track.track)
    user.choose(user.review.export, "Labels as TIFF")
    assert user.session.note.tone == "error"
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "one.tif"), scene.truth[4])


def test_the_menu_never_makes_a_second_dock(tracked):
    assert tracked.review
    (plugins,) = (menu for menu in tracked.window.findChildren(QMenu) if menu.title() == "&Plugins")
    for name, kind in (("Track", TrackWidget), ("Review", ReviewWidget)) * 2:
        entries = [entry for menu in plugins.findChildren(QMenu) for entry in menu.actions()]
        next(entry for entry in entries if entry.text().startswith(f"{name} (") or entry.text() == name).trigger()
        pause(0.1)
        assert len([x for x in tracked.viewer.window.dock_widgets.values() if isinstance(x, kind)]) == 1
    assert tracked.review.tabs.isEnabled() and len(tracked.viewer.window.dock_widgets) == 2


def test_all_controls_stay_in_view_on_a_small_screen_with_advanced_open(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack), show=True)
    user.window.setGeometry(0, 0, 1366, 700)
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    user.click(user.track.advanced.toggle)
    pause(0.5)
    track, review = user.track, user.review
    assert user.window.height() == 700 and track.advanced.method.native.isVisible()
    for control in (
        track.stack.native,
        track.track,
        track.status,
        track.save,
        review.plots,
        review.next,
        review.export,
    ):
        assert control.visibleRegion().boundingRect() == control.rect()
        assert not track.advanced.geometry().intersects(QRect(control.mapToGlobal(QPoint(0, 0)), control.size()))
