"""What release 0.3 saved opens whole, and can be worked on: project 3, model 2 and study 1.

Saved values are pinned exactly. What is tracked anew may improve, and is only held to what the user has said.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_contourtrack as ct
from napari_contourtrack.gui.layers.saved import project_layers
from napari_contourtrack.gui.state.snapshot import document_of
from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.model import load_model, model_tree
from tests.discs import disc

FIXTURES = Path(__file__).parents[1] / "fixtures"


def load(name):
    return ct.load(FIXTURES / f"saved-v3/{name}.contourtrack")


def rows(table):
    return table.to_numpy().tolist()


def one_longer(frames):
    frames = np.asarray(frames)
    return np.concatenate([frames, frames[-1:]])


def pixels_of(result):
    return result._project.stack.data


@pytest.mark.parametrize(
    ("name", "areas"),
    [
        ("scan", {1: 946}),
        ("draft", {2: 829}),
        ("heart", {1: 1092, 2: 729, 3: 584}),
        ("cells", {1: 776, 2: 1335, 4: 1004, 5: 546, 6: 546}),
        ("linked", {1: 788, 4: 1341, 5: 1341, 6: 1014, 7: 574, 8: 579}),
        ("clouds", {1: 817, 2: 162, 3: 162}),
        ("storm", {1: 530}),
        ("learnt", {5: 199}),
    ],
)
def test_each_exports_its_labels_and_table(name, areas, tmp_path):
    result = load(name)
    result.export(tmp_path / "labels.tif")
    result.export(tmp_path / "table.csv")
    labels = tifffile.imread(tmp_path / "labels.tif")
    assert dict(zip(*np.unique(labels[labels > 0], return_counts=True), strict=True)) == areas
    assert pd.read_csv(tmp_path / "table.csv").groupby("object")["area"].sum().to_dict() == areas


def test_clicks_side_outlines_and_what_was_set_hold_through_a_correction():
    result = load("scan")
    assert result.clicks == [(1, (3, 20, 14), True), (1, (5, 7, 18), False)]
    assert result.side_outlines[2, 25] == {1: None} and result._project.chosen == {"smoothness"}
    labels = np.asarray(result.retrack({2: result.contours[2]}).mend(1, outside=[(6, 16, 14)]).labels)
    assert labels[3, 20, 14] and not labels[5, 7, 18] and not labels[6, 16, 14]
    np.testing.assert_array_equal(labels[:, 11], result.side_outlines[1, 11][1].to_mask((9, 28)))


def test_a_draft_keeps_the_labels_as_they_came_and_is_only_mended():
    """It came with a leak on slices 3 and 4, which a click has removed, and without slice 6."""
    result = load("draft")
    given = {frame: outlines[2].to_mask((24, 28)).sum() for frame, outlines in result._project.draft.items()}
    assert given == {1: 61, 2: 137, 3: 220, 4: 231, 5: 185, 7: 61}
    assert (result.names, result.keyframes, result.clicks) == ({2: "kidney"}, {}, [(2, (3, 11, 23), False)])
    assert result.table["confidence"][6] == pytest.approx(0.006, abs=1e-3)
    for mended in result.mend(2, inside=[(6, 11, 11)]), result.retrack({6: result.contours[2]}):
        labels = np.asarray(mended.labels)
        assert labels[6, 11, 11] == 2 and not labels[3, 11, 23]
        np.testing.assert_array_equal(labels[:3], result.labels[:3])


def test_a_heart_keeps_its_parts_phases_and_clicks():
    result = load("heart")
    parts = {"cavity": 2, "wall": 1, "right_ventricle": 3}
    assert result.heart == {**parts, "end_diastole": 2, "end_systole": 1, "body_surface_m2": 1.75}
    report = result.heart_report.set_index(["part", "measure"])["value"]
    assert report["left ventricle", "end-diastolic volume index"] == pytest.approx(4.392 / 1.75)
    corrected = result.retrack({(1, 1): result.contours[1, 1]}).mend(2, outside=[(2, 0, 14, 26)])
    assert corrected.heart == result.heart
    assert corrected.clicks == [(3, (1, 0, 14, 3), True), (2, (2, 0, 14, 26), False)]
    assert corrected.labels[1, 0, 14, 3] == 3 and corrected.labels[2, 0, 14, 26] != 2


def test_cells_keep_their_ids_when_they_have_entered_or_divided():
    """Cell 4 entered and was then corrected, and cell 3 was deleted in the window."""
    result, family = load("cells"), [[1, 0, 0, 3], [2, 0, 0, 8], [4, 0, 2, 8], [5, 1, 4, 8], [6, 1, 4, 8]]
    assert rows(result.lineage) == family
    assert result.table.query("object == 1")["status"].tolist() == ["drawn"] + ["tracked"] * 3 + ["absent"] * 5
    assert {obj: entry.frame for obj, entry in result._project.entries.items()} == {4: 2}
    document = document_of(result._project)
    assert document.family_colours and document.options.new_objects
    assert sorted((t, round(y), round(x)) for t, y, x in document.deleted_places) == [(t, 36, 44) for t in range(9)]

    later = result.retrack({4: {4: result.contours[4][4]}}).extend(one_longer(pixels_of(result)))
    kept = later.lineage.set_index("object").loc[[1, 2, 4, 5, 6]]
    assert rows(kept) == [[0, 0, 3], [0, 0, 9], [0, 2, 9], [1, 4, 9], [1, 4, 9]]


def test_linked_masks_keep_their_repairs_and_are_not_tracked_again():
    result = load("linked")
    assert rows(result.repairs) == [[2, 4, "filled"], [5, 5, "joined"], [6, 7, "parted"], [6, 8, "parted"]]
    assert rows(result.events) == [[4, "split", 1, 7], [4, "split", 1, 8]]
    labels = np.asarray(result.labels)
    corrected = result.retrack({7: {5: disc((48, 80), 36, 44, 5)}})
    assert np.flatnonzero((np.asarray(corrected.labels) != labels).any(axis=(1, 2))).tolist() == [7]
    longer = corrected.extend(one_longer(pixels_of(result)), masks=one_longer(labels) * 2)
    np.testing.assert_array_equal(longer.labels[9], labels[8])
    assert rows(longer.repairs) == rows(result.repairs)


def test_cloud_systems_keep_their_threshold_events_and_map():
    result = load("clouds")
    events = [[2, "merge", 1, 1], [2, "merge", 2, 1], [3, "split", 1, 1], [3, "split", 1, 3]]
    assert rows(result.events) == events
    first = result.storm_track().iloc[0]
    assert first[["lon", "lat", "colder_than"]].tolist() == pytest.approx([132.0426, 22.4419, 240], abs=1e-3)

    frames = one_longer(pixels_of(result))
    frames[-1][frames[-1] < 240] = 238  # too warm for the usual threshold, and not for the saved one
    corners = [(0, 0, 130, 25), (31, 0, 130, 20), (0, 47, 138, 25), (31, 47, 138, 20)]
    longer = result.extend(ct.place(frames, points=corners, projection="EPSG:3857", times="2020-09-01", step="1h"))
    np.testing.assert_array_equal(longer.labels[5], result.labels[4])
    assert rows(longer.events) == events


def test_an_extended_storm_keeps_its_moving_map_and_goes_on(tmp_path):
    """Its frames are centred on a best track, and the last of the four was added later."""
    result = load("storm")
    last = result.storm_track().iloc[3]
    assert last["time"] == pd.Timestamp("2020-09-01 03:00")
    assert last[["lon", "lat", "centre_error"]].tolist() == pytest.approx([139.7613, 15.5315, 9.4852], abs=1e-3)

    (tmp_path / "best.csv").write_text("time,lat,lon\n2020-09-01 00:00,15,140\n2020-09-01 06:00,18,137\n")
    frames = one_longer(pixels_of(result))
    stack = ct.place(frames, times="2020-09-01", step="1h", centred_on=tmp_path / "best.csv", pixel_km=16)
    track = result.extend(stack).storm_track()
    assert track.loc[4, ["lon", "lat"]].tolist() == pytest.approx([139.2, 16.1], abs=0.5)
    assert track.loc[3, ["lon", "lat"]].tolist() == last[["lon", "lat"]].tolist()


def test_the_window_keeps_its_axis_channels_and_what_waits_to_be_tracked():
    """Training shapes and another preset were chosen after the run, and a shape lies across the frames."""
    result = load("window")
    assert np.flatnonzero(np.asarray(result.labels).any(axis=(0, 2))).tolist() == [1, 2, 3]
    looks = [
        (layer["name"], layer["colormap"], layer["gamma"]) for _, layer, _ in project_layers(result._project, "a")[:2]
    ]
    assert looks == [("actin", "green", 0.8), ("DNA", "magenta", 0.8)]
    document = document_of(result._project)
    assert (document.project.preset, document.options.preset) == ("video", "cine")
    assert len(document.options.training.shared) == 1 and document.project.training != document.options.training
    assert [shape.vertices.tolist() for shape in document.side_shapes] == [[[0, 5, 3], [0, 5, 9], [4, 5, 9]]]
    assert result.retrack({3: {1: None}}).table["status"][1:4].tolist() == ["tracked", "drawn", "absent"]


def test_a_model_keeps_its_names_and_block_network_by_itself_and_within_a_project():
    """So that it is small, its passes copy the last outline, and its block network finds nothing."""
    model, result = load_model(FIXTURES / "model-v2/erasing.ctmodel"), load("learnt")
    assert (model.names, model.revised) == ({1: "liver"}, {1: (0.25, 0.75)})
    assert pack(model_tree(result._project.training.model)) == pack(model_tree(model))
    smaller = disc((32, 40), 16, 21, 6)
    assert result.retrack({1: {5: smaller}}).table["area"].tolist() == [0, smaller.sum(), 0]


def test_a_study_keeps_its_worklist_results_drafts_and_model(tmp_path):
    folder = shutil.copytree(FIXTURES / "study-v1", tmp_path / "study")
    saved = json.loads((folder / "study.ctstudy").read_text())
    # These are left out of the fixture for their size.
    shutil.copy(FIXTURES / "model-v2/kidney.ctmodel", folder / "study-files" / saved["learning"]["model"])
    shutil.copy(folder / "patient-01.nii.gz", folder / "patient-03.nii.gz")
    (folder / "sheet.png").touch()

    study = ct.Study(folder, training=FIXTURES / "model-v2/kidney.ctmodel")
    assert (study.names, study.model.names) == ({1: "kidney", 2: "liver"}, {1: "kidney"})
    assert rows(study.cases[["stack", "state", "warning", "note"]]) == [
        ["patient-02.nii.gz", "draft", "", ""],
        ["patient-01.nii.gz", "done", "It has no liver.", ""],
        ["patient-03.nii.gz", "skipped", "", "Moved"],
    ]
    assert study.table["volume_voxels"].dropna().tolist() == [304, 300]
    assert json.loads((folder / "study.ctstudy").read_text()) == saved

    draft = study.open("patient-02.nii.gz")
    edge = tuple(np.argwhere(np.asarray(draft.labels))[0])
    study.save("patient-02.nii.gz", draft.mend(1, outside=[edge]))
    study.mark("patient-03.nii.gz", "to do")
    study.draft()
    assert study.cases["state"].tolist() == ["draft", "done", "done"]
    assert not study.open("patient-02.nii.gz").labels[edge]
    assert study.open("patient-03.nii.gz").volumes["volume_voxels"][0] == pytest.approx(304, rel=0.25)
