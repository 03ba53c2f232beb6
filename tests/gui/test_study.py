"""A study in the window."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QFileDialog

import napari_contourtrack as ct
from napari_contourtrack.gui.actions import models, objects
from napari_contourtrack.gui.launch import PLUGIN, open_widget
from tests.gui.user import wait_until
from tests.organs import dice
from tests.patients import MODEL, case, learning_gives, learnt


def settle(user, widget):
    study = widget.study
    runners = user.session.learning, study.background.drafting, study._reading
    wait_until(lambda: not (study.busy or any(runner.busy or runner.queued for runner in runners)))
    user.wait()


def listed(widget):
    rows = map(widget.cases.topLevelItem, range(widget.cases.topLevelItemCount()))
    return {row.text(0): row.text(1) for row in rows}


def labelled(user, obj):
    return SimpleNamespace(labels=np.asarray(user.layer("labels").data) == obj)


def outline(user, sample):
    ((frame, drawn),) = sample.outlines.items()
    user.add_shape(frame, drawn[1].rings[0])
    user.click(user.track.track)


def test_a_study_from_an_empty_folder_to_its_table(open_window, tmp_path, monkeypatch, choose_file):
    samples, given = ct.samples.study(tmp_path / "scans", 4), learning_gives(monkeypatch, learnt())
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "scans"))
    user = open_window()
    widget = open_widget(user.viewer, "Study")
    user.click(widget.folder)
    widget.objects.setText("kidney")
    user.click(widget.start)
    settle(user, widget)
    assert user.session.options.preset == "slices"
    assert widget.study.case == case(1) and "Click on kidney" in user.message
    user.press("G")
    assert "no result yet" in user.message

    other = ct.Study(tmp_path / "scans")
    assert other.next_case() == case(2)
    for number in 1, 3:
        assert widget.study.case == case(number)
        outline(user, samples[case(number)])
        user.press("G")
        settle(user, widget)
    assert given == [[case(1)]] and "now in use" in widget.report.text()
    assert listed(widget) == {case(1): "done", case(2): "draft", case(3): "done", case(4): "draft"}
    assert [layer.name for layer in user.viewer.layers if "patient-03" in layer.name] == []

    # The case was opened before there was a model, and gets its draft since nothing was done on it.
    assert widget.study.case == case(4) and dice(labelled(user, 1), samples[case(4)].truth) > 0.85
    widget.note.setText("=1+1")
    widget.note.setModified(True)
    user.press("G")
    settle(user, widget)
    assert "No case is left" in user.message and not user.viewer.layers
    choose_file(tmp_path / "table.csv")
    user.click(widget.table)
    settle(user, widget)
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["state"].tolist() == ["done", "draft", "done", "done"] and table["note"][3] == "'=1+1"
    assert table["volume_ml"].between(60, 100).all()


def test_each_object_of_a_study_is_asked_for_and_gets_its_click(open_window, tmp_path):
    sample = ct.samples.study(tmp_path, 1)[case(1)]
    ct.Study(tmp_path, objects=["left", "right"], preset="slices")
    user = open_window(lambda viewer: viewer.open(str(tmp_path / "study.ctstudy"), plugin=PLUGIN), show=True)
    widget = open_widget(user.viewer, "Study")
    wait_until(lambda: widget.study.is_open)
    settle(user, widget)
    outline(user, sample)
    assert "press New, to outline right" in user.message and not widget.visibleRegion().isEmpty()
    user.click(user.track.new)
    assert user.session.selection.obj == 2
    user.press("G")
    settle(user, widget)

    widget.study.go_to_case(case(1))
    settle(user, widget)
    left = labelled(user, 1).labels
    user.drag([(57, 27)])
    assert user.project.objects == [1, 2] and np.array_equal(labelled(user, 1).labels, left)


def test_labels_that_were_dropped_on_a_case_leave_with_it(open_window, tmp_path):
    sample = ct.samples.study(tmp_path / "scans", 1)[case(1)]
    study = ct.Study(tmp_path / "scans", objects=["kidney"], preset="slices")
    ct.review(study.stack(case(1)), sample.truth).export(tmp_path / "labels.nii")
    user = open_window()
    user.viewer.open(str(tmp_path / "scans" / "study.ctstudy"), plugin="napari-contourtrack")
    widget = open_widget(user.viewer, "Study")
    wait_until(lambda: widget.study.is_open)
    settle(user, widget)
    user.viewer.open(str(tmp_path / "labels.nii"), plugin="napari-contourtrack")
    user.wait()
    user.accept("A draft")
    user.press("G")
    settle(user, widget)
    assert not user.viewer.layers
    np.testing.assert_array_equal(ct.Study(tmp_path / "scans").open(case(1)).labels, sample.truth)


def test_a_mended_name_renames_the_object_and_keeps_the_work_in_view(open_window, tmp_path):
    samples = ct.samples.study(tmp_path, 1)
    ct.Study(tmp_path, objects=["kidny"], preset="slices")
    user = open_window()
    widget = open_widget(user.viewer, "Study")
    widget.open_folder(tmp_path)
    settle(user, widget)
    outline(user, samples[case(1)])
    labels = labelled(user, 1).labels
    widget.objects.setText("kidney")
    widget.objects.returnPressed.emit()
    settle(user, widget)
    assert widget.objects.text() == "kidney" and user.session.document.legend.names == {1: "kidney"}
    np.testing.assert_array_equal(labelled(user, 1).labels, labels)
    user.press("G")
    settle(user, widget)
    assert ct.Study(tmp_path).table[["name", "state"]].to_numpy().tolist() == [["kidney", "done"]]


def test_work_on_a_draft_is_kept_unasked_and_a_broken_case_can_be_skipped(open_window, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_contourtrack.gui.study.open_study._SAVE_AFTER_MS", 50)
    monkeypatch.setattr("napari_contourtrack.learning.learn.find_spec", lambda name: None)
    ct.samples.study(tmp_path, 1)
    (tmp_path / "unreadable.nii").write_text("words " * 100)
    ct.Study(tmp_path, training=MODEL)
    user = open_window()
    user.viewer.open(str(tmp_path / "study.ctstudy"), plugin="napari-contourtrack")
    widget = open_widget(user.viewer, "Study")
    wait_until(lambda: widget.study.is_open)
    settle(user, widget)
    result = tmp_path / "study-files" / "results" / f"{case(1)}.contourtrack"
    assert "pip install torch" in widget.report.text() and not result.exists()

    frame = user.session.frame
    user.click(user.track.absent)
    wait_until(lambda: result.exists() and not user.session.current.unsaved)
    assert not np.asarray(ct.load(result).labels[frame]).any() and listed(widget)[case(1)] == "draft"
    user.press("G")
    settle(user, widget)
    assert user.message.startswith("unreadable.nii: ")
    user.accept("Skip it")
    settle(user, widget)
    assert listed(widget) == {case(1): "done", "unreadable.nii": "skipped"}


def test_track_with_a_model_and_no_outline_finds_the_object_under_its_name(open_window, tmp_path):
    sample = ct.samples.study(tmp_path, 1)[case(1)]
    user = open_window(lambda viewer: viewer.open(str(tmp_path / case(1)), plugin="napari-contourtrack"))
    user.session.attempt(models.load_model, MODEL)
    user.session.attempt(objects.rename, 1, "liver")
    user.click(user.track.track)
    user.wait()
    assert user.session.document.legend.names == {1: "liver", 2: "kidney"}
    assert dice(labelled(user, 2), sample.truth) > 0.85
