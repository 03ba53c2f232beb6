"""Exports, saved projects, settings and training shapes, through the buttons."""

import html

import npe2
import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_contourtrack as ct
from napari_contourtrack.gui.launch import PLUGIN, view
from napari_contourtrack.io.exports import FORMATS
from napari_contourtrack.methods import METHODS
from tests.gui.scenes import circle
from tests.gui.user import User, wait_until


def test_the_manifest_has_a_writer_for_every_export_and_all_its_commands_exist():
    contributions = npe2.PluginManifest.from_distribution(PLUGIN).contributions
    written = {suffix for writer in contributions.writers for suffix in writer.filename_extensions}
    assert written == {".contourtrack", *(suffix for known in FORMATS for suffix in known.suffixes)}
    for command in contributions.commands:
        assert callable(npe2.manifest.utils.import_python_name(command.python_name))


def test_every_export_is_written_with_the_edits_that_the_user_sees(tracked, choose_file, tmp_path):
    tracked.layer("labels").paint((7, 5, 70), 1)
    shown, menu = np.array(tracked.layer("labels").data), tracked.review.export.menu()
    menu.aboutToShow.emit()
    entries = [entry for entry in menu.actions() if entry.text()]
    for entry in entries:
        choose_file(tmp_path / entry.text().strip("…"))
        entry.trigger()
        tracked.wait()
        assert tracked.message.startswith("Wrote")
    of_other_data = "lineage", "events", "repairs", "beats"
    formats = [known for known in FORMATS if not known.needs_dicom and known.name != "CF NetCDF"]  # that is for maps
    offered = sum(what not in of_other_data for known in formats for what in known.holds)
    assert len(list(tmp_path.glob("[A-Z]*"))) == len(entries) == offered
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "Labels as TIFF.tif"), shown)
    assert pd.read_csv(tmp_path / "Table as CSV.csv")["area"].sum() == np.count_nonzero(shown)

    tracked.layer("uncertainty").save(str(tmp_path / "doubt.nrrd"))
    doubt = np.asarray(ct.open_stack(tmp_path / "doubt.nrrd").data)
    np.testing.assert_allclose(doubt, tracked.layer("uncertainty").data, atol=0.005)
    plain = tracked.viewer.add_labels(shown)
    plain.save(str(tmp_path / "plain.tif"))  # napari's own writer still gets it
    with pytest.raises(ct.ContourTrackError, match="one result"):
        plain.save(str(tmp_path / "plain.nrrd"))


def test_a_saved_project_goes_on_where_it_stopped_even_if_its_stack_is_gone(open_window, scene, choose_file, tmp_path):
    tifffile.imwrite(tmp_path / "discs.tif", scene.stack)
    user = open_window(lambda viewer: viewer.open(str(tmp_path / "discs.tif"), plugin="napari"))
    user.session.choose_options(seed=4, preset="video")
    for frame in (0, 4):
        user.add_shape(frame, scene.polygon(frame, 1))
    user.click(user.track.track)
    user.layer("labels").paint((8, 5, 70), 1)
    shown, path = np.array(user.layer("labels").data), choose_file(tmp_path / "work.contourtrack")
    user.click(user.track.save)
    user.viewer.layers.clear()
    (tmp_path / "discs.tif").rename(choose_file(tmp_path / "moved.tif"))

    user.viewer.open(str(path), plugin=PLUGIN)
    user.wait()
    assert "stack is missing" in user.message
    user.click(user.track.find_stack)
    assert len(user.viewer.layers) == 6
    np.testing.assert_array_equal(user.session.selection.image.data, scene.stack)
    np.testing.assert_array_equal(user.layer("labels").data, shown)
    assert (user.session.options.seed, user.track.kind.value, user.session.current.drawing.nshapes) == (4, "video", 4)
    user.click(user.track.track)
    assert "Tracked 6 frames" in user.message
    assert list(user.project.keyframes) == [0, 4, 8]
    np.testing.assert_array_equal(user.layer("labels").data[:5], shown[:5])


def test_view_opens_a_window_on_a_result(qapp, scene, tmp_path):
    from napari_contourtrack.io.saved.project import load_project

    channels = np.moveaxis(np.stack([scene.stack, 255 - scene.stack], axis=3), 0, 1)
    result = ct.track(channels, {3: scene.truth[3]}, axis=1, channel_axis=3)
    result.save(tmp_path / "work.contourtrack")
    viewer = view(load_project(tmp_path / "work.contourtrack"), "discs")
    try:
        user = User(viewer)
        wait_until(lambda: len(viewer.window.dock_widgets) == 2, 10)
        np.testing.assert_array_equal(user.layer("labels").data, result.labels.compute())
        user.click(user.track.track)
        assert "Nothing has changed" in user.message
    finally:
        viewer.close()


def test_each_methods_settings_are_shown_saved_and_loaded(user, choose_file, tmp_path):
    advanced = user.track.advanced
    user.click(advanced.toggle)
    for method in METHODS:
        user.pick(advanced.method, method)
        described = ct.settings_model(method).model_fields
        assert list(advanced.settings.fields) == list(described)
        for name, field in advanced.settings.fields.items():
            assert described[name].description in html.unescape(field.native.toolTip())
        assert user.session.options.settings == {}
    name, field = next((name, field) for name, field in advanced.settings.fields.items() if type(field.value) is int)
    field.value = wanted = field.value + 1
    path = choose_file(tmp_path / "settings.json")
    user.click(advanced.save)
    user.pick(advanced.method, "adaptive")
    user.click(advanced.load)
    assert (advanced.method.value, advanced.settings.fields[name].value) == (method, wanted)
    path.write_text("{")
    user.click(advanced.load)
    assert user.session.note.tone == "error"
    assert user.session.options.settings == {name: wanted}


def test_training_shapes_are_collected_shown_saved_and_used(tracked, scene, choose_file, tmp_path):
    widget = tracked.training
    tracked.click(widget.add)
    assert widget.gallery.count() == 2
    tracked.go_to(7)
    tracked.pick(widget.owner, "Object 2")
    tracked.pick(widget.source, "This frame")
    tracked.click(widget.add)
    tracked.viewer.add_shapes([circle(300, 300, 90) * (1, 2)], shape_type="polygon", name="long")
    tracked.viewer.add_labels(scene.truth[:3], name="painted")
    tracked.wait()
    for source in ("long", "painted"):
        tracked.pick(widget.source, source)
        tracked.click(widget.add)
    shapes = tracked.session.options.training
    assert (len(shapes.shared), len(shapes.own[2])) == (2, 5)
    wait_until(lambda: not widget.pictures[1].isHidden())

    choose_file(tmp_path / "shapes.json")
    tracked.click(widget.save)
    widget.gallery.selectAll()
    tracked.click(widget.remove)
    assert widget.gallery.count() == 0
    tracked.click(widget.load)
    tracked.click(tracked.track.track)
    assert tracked.project.training == shapes
