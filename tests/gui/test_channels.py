"""Hyperstacks, a scale that is typed in, a second contrast, and several stacks at once, in a real window."""

import nibabel
import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import napari_contourtrack as ct
from napari_contourtrack.gui.actions import files
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.layers.resampling import can_resample, resampling_steps
from napari_contourtrack.gui.reader import read
from napari_contourtrack.gui.widgets.scale_dialog import ScaleDialog
from napari_contourtrack.model.geometry import Geometry
from tests.gui.scenes import two_discs

SCENE = two_discs(4)
STAINS = np.stack([SCENE.stack, 255 - SCENE.stack, SCENE.stack // 2], axis=1).astype(np.uint16)


@pytest.fixture
def hyperstack(tmp_path):
    header = {"axes": "TCYX", "unit": "um", "finterval": 300}
    tifffile.imwrite(tmp_path / "cells.tif", STAINS, imagej=True, resolution=(2, 2), metadata=header)
    return str(tmp_path / "cells.tif")


def opened(*paths):
    viewer = ViewerModel()
    for path in paths:
        for data, options, _ in read(str(path)):
            viewer.add_image(data, **options)
    return viewer.layers


def track_disc(user):
    user.drawing.add([user.session.selection.layout().to_layer(0, SCENE.polygon(0, 1))], shape_type="polygon")
    user.wait()
    user.click(user.track.track)


def saved_and_reopened(user, path):
    user.session.attempt(files.save_project, path)
    user.wait()
    user.reopen(path)
    return ct.load(path)._project.stack


def test_a_tiff_opens_as_a_layer_for_each_channel_or_as_a_picture(tmp_path):
    volumes = np.random.default_rng(0).integers(0, 255, (3, 4, 2, 8, 9), np.uint8)
    header = {"axes": "TZCYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", volumes, metadata=header)
    tifffile.imwrite(tmp_path / "b.tif", SCENE.stack[0], imagej=True, resolution=(4, 4), metadata={"unit": "um"})
    dapi, gfp, picture = opened(tmp_path / "a.ome.tif", tmp_path / "b.tif")
    assert (dapi.name, gfp.name, gfp.axis_labels) == ("a.ome DAPI", "a.ome GFP", ("z", "t", "y", "x"))
    np.testing.assert_array_equal(gfp.data, volumes[:, :, 1].swapaxes(0, 1))
    assert (picture.data.shape, picture.scale.tolist()) == ((64, 80), [0.25, 0.25])


def test_a_hyperstack_keeps_its_channels_and_its_scale_and_takes_masks_that_have_none(
    open_window, hyperstack, tmp_path
):
    user = open_window(lambda viewer: viewer.open(hyperstack, plugin=PLUGIN))
    current = user.session.current
    assert (current.layout.shape, current.stack().data.shape[3]) == (SCENE.stack.shape, 3)
    for entry in list(user.menu(user.track.channels).values())[1:]:
        entry.trigger()
    tifffile.imwrite(tmp_path / "masks.tif", SCENE.truth.astype(np.uint16), photometric="minisblack")
    user.viewer.open(str(tmp_path / "masks.tif"))
    user.wait()
    user.accept("Use it as outlines")
    user.accept("Link them")
    assert current.table["area_um2"].iloc[0] == pytest.approx((SCENE.truth[0] == 1).sum() / 4, rel=0.02)
    stack = saved_and_reopened(user, tmp_path / "a.contourtrack")
    assert (stack.source.options, stack.spacing) == ({"fix": {"c": 0}}, (300, 0.5, 0.5))


def test_what_napari_drops_of_a_hyperstack_is_made_up_for_and_a_scale_can_be_typed(open_window, hyperstack, tmp_path):
    user = open_window(lambda viewer: viewer.open(hyperstack))
    layout = user.session.current.layout
    assert (layout.time, len(layout.frames)) == (None, 4) and "without its pixel size of 0.5 µm" in user.message
    user.accept("Use the file's scale")
    track_disc(user)
    labels, area = np.asarray(user.layer("labels").data), user.session.current.table["area_um2"]
    assert user.session.current.described_stack().times.tolist() == [0, 300, 600, 900]

    user.go_to(2)
    user.click(user.track.scale)
    dialog = user.track.findChild(ScaleDialog)
    width, _, step = dialog.fields.values()
    for field, text in (width, "-1"), (width, "1,5"), (step, "0.1"):
        field.size.selectAll()
        QTest.keyClicks(field.size, text)
        if text == "-1":
            QTest.keyClick(field.size, Qt.Key.Key_Return)
            assert "Pixel width cannot be '-1'" in dialog.problem.text()
    step.unit.setCurrentText("min")
    QTest.keyClick(step.size, Qt.Key.Key_Return)
    user.wait()
    assert user.session.frame == 2 and not user.session.document.waiting
    np.testing.assert_array_equal(user.layer("labels").data, labels)
    for _ in range(2):
        np.testing.assert_allclose(user.session.current.table["area_um2"], 9 * area)
        assert user.session.current.described_stack().times.tolist() == [0, 6, 12, 18]
        saved_and_reopened(user, tmp_path / "a.contourtrack")


def write_scan(path, shape, affine, values):
    """`values` takes the patient's x, y and z."""
    places = nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
    nibabel.save(nibabel.Nifti1Image(values(*np.moveaxis(places, -1, 0)).astype(np.float32), affine), path)
    return path


def ramp(x, y, z):
    return x + 2 * y - 3 * z


AXIAL = np.diag([1.0, 1, 3, 1])
TILTED_CORONAL = np.array([[-1.9, 0.3, 0, 70], [0, 0, 4, -6], [0.3, 1.9, 0, -20], [0, 0, 0, 1]])


def test_a_tilted_scan_is_resampled_by_where_it_lies_in_the_patient(tmp_path):
    first = write_scan(tmp_path / "T1.nii", (80, 64, 4), AXIAL, ramp)
    second = write_scan(tmp_path / "T2.nii", (40, 24, 14), TILTED_CORONAL, ramp)
    far = write_scan(tmp_path / "knee.nii", (9, 9, 9), AXIAL + np.outer([0, 0, 500, 0], [0, 0, 0, 1]), ramp)
    t1, t2, knee = opened(first, second, far)
    *_, values = resampling_steps(t2, t1)
    np.testing.assert_allclose(values[:, :45, 5:68], t1.data[:, :45, 5:68], atol=1e-3)
    assert np.isnan(values[:, 49:]).all() and can_resample(t2, t1) and not can_resample(knee, t1)


def test_indices_come_back_from_the_world_on_uneven_slices():
    geometry = Geometry(positions=(np.array([9.0, 8, 4, 0]), None, None), affine=TILTED_CORONAL)
    indices = np.random.default_rng(0).uniform(-1, 4, (20, 3))
    np.testing.assert_allclose(geometry.to_indices(geometry.to_world(indices)), indices)


def test_a_second_contrast_is_tracked_as_a_channel_and_keeps_its_name(open_window, tmp_path):
    def rod(x, y, z):
        return 100 * (np.hypot(x - 22, y - 20) < 9.3)

    noise = np.random.default_rng(0).normal
    first = write_scan(tmp_path / "T1.nii", (80, 64, 4), AXIAL, lambda x, y, z: noise(50, 3, x.shape))
    second = write_scan(tmp_path / "T2.nii", (40, 24, 14), TILTED_CORONAL, rod)
    user = open_window(lambda viewer: viewer.open(str(first), plugin=PLUGIN))
    user.viewer.open(str(second), plugin=PLUGIN)
    user.wait()
    user.accept("Add to 'T1' as a channel")
    assert list(user.menu(user.track.channels)) == ["T1", "T2 resampled"]
    track_disc(user)
    assert np.asarray(user.layer("labels").data)[-1].sum() == pytest.approx(np.pi * 9.3**2, rel=0.2)
    pixels = user.session.current.stack().data
    saved_and_reopened(user, tmp_path / "a.contourtrack")
    assert [layer.name for layer in user.session.current.channels] == ["T1", "T2 resampled"]
    np.testing.assert_array_equal(user.session.current.stack().data, pixels)


def test_a_stack_out_of_view_keeps_only_its_image_and_labels_in_the_list(open_window):
    user = open_window(lambda viewer: viewer.add_image(SCENE.stack, name="first"))
    track_disc(user)
    own = {layer for layer in user.viewer.layers if "first" in layer.name}
    user.layer("contours").opacity = 0.3
    for count in (3, 2):
        user.viewer.add_image(SCENE.stack[:count], name=f"of {count}")
        user.wait()
    names = ["first", "labels (first)", "of 3", "of 2", "outlines (of 2)"]
    assert [layer.name for layer in user.viewer.layers if layer != user.session.clicks.layer] == names
    user.viewer.layers["first"].scale = 1, 2, 2
    user.pick(user.track.stack, "first")
    assert {layer for layer in user.viewer.layers if "first" in layer.name} == own and len(own) == 6
    assert user.layer("contours").opacity == 0.3 and user.drawing.scale.tolist() == [1, 2, 2]
    assert len(user.keyframes) == 1 and not user.session.document.waiting
