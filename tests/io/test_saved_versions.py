"""What any release has saved opens for ever. The fixtures are never made again: a new version adds its own folder."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_contourtrack as ct
from napari_contourtrack.io.saved.bundle import unpack
from napari_contourtrack.io.saved.database import PROJECT
from napari_contourtrack.io.saved.description import describe
from napari_contourtrack.io.saved.library import LIBRARY, load_library
from napari_contourtrack.io.saved.model import MODEL
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.io.saved.settings import SETTINGS, SavedSettings, load_settings
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.study.contents import STUDY
from tests.discs import drifting

FIXTURES = Path(__file__).parents[1] / "fixtures"
PROJECTS = sorted([*FIXTURES.glob("saved-v*/*.contourtrack"), *FIXTURES.glob("saved-v*/*/store.sqlite")])
TRIANGLE = ct.Outline.from_polygon([(0, 0), (0, 9.25), (7, 0)])
TRUTH = drifting(5, (32, 40))[1]


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(FIXTURES / "saved-v1", tmp_path / "copy")


def saved_in(path):
    """The description and each frame's records as they lie in the file."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        (description,) = database.execute("SELECT value FROM about WHERE key = 'description'").fetchone()
        rows = database.execute("SELECT frame, object, bundle FROM frames JOIN records USING (edition)").fetchall()
    return unpack(description), {(frame, obj): unpack(bundle) for frame, obj, bundle in rows}


def assert_within(old, new):
    """`new` may have further keys, at any depth."""
    if isinstance(old, dict):
        for key in old:
            assert_within(old[key], new[key])
    elif isinstance(old, list):
        for one, other in zip(old, new, strict=True):
            assert_within(one, other)
    else:
        np.testing.assert_equal(new, old)


@pytest.mark.parametrize(
    ("known", "pattern"),
    [
        (PROJECT, "saved-v{}/scan.contourtrack"),
        (PROJECT, "saved-v{}/store/store.sqlite"),
        (LIBRARY, "saved-v{}/shapes.json"),
        (SETTINGS, "saved-v{}/settings.json"),
        (MODEL, "model-v{}/kidney.ctmodel"),
        (STUDY, "study-v{}/study.ctstudy"),
    ],
)
def test_the_newest_version_has_a_fixture(known, pattern):
    assert (FIXTURES / pattern.format(known.version)).is_file()


@pytest.mark.parametrize(("name", "load"), [("shapes.json", load_library), ("settings.json", load_settings)])
def test_a_library_or_settings_of_a_newer_version_are_refused(first, name, load):
    (first / name).write_text(json.dumps(json.loads((first / name).read_text()) | {"version": 99}))
    with pytest.raises(ct.ContourTrackError, match=r"version 99.*Upgrade"):
        load(first / name)


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: path.relative_to(FIXTURES).as_posix())
def test_saving_it_again_loses_nothing(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "copy")
    ct.load(folder / path.name).save(tmp_path / "again.contourtrack")
    (old, old_records), (new, new_records) = saved_in(path), saved_in(tmp_path / "again.contourtrack")
    del old["stack"]["source"]  # paths are those of the new place
    old.pop("inputs", None)
    assert_within(old, new)
    assert_within(old_records, new_records)


def test_all_that_a_project_can_hold_is_in_some_fixture(tmp_path):
    """A new key needs a new version of the format, with fixtures that use it."""
    used = {key for path in PROJECTS for key, value in saved_in(path)[0].items() if value}
    written = describe(load_project(FIXTURES / "saved-v3/scan.contourtrack"), tmp_path)
    assert written.keys() == used


@pytest.mark.parametrize(("version", "done"), [(2, 2), (3, 8)])
def test_a_store_that_was_stopped_goes_on(tmp_path, version, done):
    """The states of its passes are left out of the fixture. They are large, and no later release reads them."""
    store = shutil.copytree(FIXTURES / f"saved-v{version}/store", tmp_path / "store")
    assert ct.load(store).table["status"].tolist() == ["drawn"] + ["tracked"] * (done - 1) + ["untracked"] * (16 - done)
    stack, truth = drifting(16, (28, 32))
    options = {"method": "spline-condensation", "settings": {"particles": 20}}
    ct.track(stack // 64 * 64, {0: truth[0]}, store=store, **options)
    assert ct.load(store).table["area"].tolist() == pytest.approx(truth.sum(axis=(1, 2)), rel=0.2)


@pytest.mark.parametrize(("name", "obj", "doubt"), [("scan.contourtrack", 1, 24.4157), ("store", 3, 33.3059)])
def test_version_1_opens_and_goes_on(first, name, obj, doubt):
    """They name no setting, as if the method had gained them all since."""
    result = ct.load(first / name)
    result.export(first / "now.csv")
    then = pd.read_csv((first / name).with_suffix(".csv"))
    now = pd.read_csv(first / "now.csv")
    if "object_volume_complete" in then:  # the first release did not ask whether the object reaches an end
        then["object_volume_complete"] &= ~now["object_reaches_end"]
    pd.testing.assert_frame_equal(now[then.columns], then)
    np.testing.assert_array_equal((np.asarray(result.labels) == obj).sum(axis=(1, 2)), then["area"])
    assert np.sum(result.uncertainty).compute() == pytest.approx(doubt, abs=1e-3)
    assert result.retrack({2: TRUTH[2] * obj}).table["status"][:3].tolist() == ["drawn", "tracked", "drawn"]


def test_version_1_keeps_the_details(first):
    project = load_project(first / "scan.contourtrack")
    assert (project.method, project.preset, project.seed, project.keyframes[4]) == ("adaptive", "slices", 7, {1: None})
    assert project.training.of(1) == (ct.Outline.from_mask(TRUTH[2]),)
    extras = project.records[1][1].extras
    assert (extras.particles, extras.between) == ((TRIANGLE,), {-0.5: TRIANGLE})
    np.testing.assert_array_equal(extras.particles[0].control_points[0], 2 * TRIANGLE.rings[0])
    assert ct.load(first / "scan.contourtrack").images["spread"][1, 2:4, 3:5].sum().compute() == 2


def test_version_1_of_libraries_and_settings(first):
    assert load_library(first / "shapes.json").own == {2: (TRIANGLE,)}
    saved = load_settings(first / "settings.json")
    assert saved == SavedSettings("spline-condensation", "video", {"particles": 50})
    assert resolve_settings(saved.method, saved.preset, saved.settings).particles == 50


def test_version_2_keeps_names_colours_inputs_and_the_view(tmp_path):
    folder = shutil.copytree(FIXTURES / "saved-v2", tmp_path / "copy")
    result = ct.load(folder / "scan.contourtrack")
    assert (result.names, result.colours) == ({1: "Läsion"}, {1: "#ff8000"})
    assert result.table["status"].tolist() == ["drawn", "tracked", "tracked", "tracked", "tracked"]
    assert load_project(folder / "scan.contourtrack").view == {"translate": [0, 2.5, -1]}
    with pytest.raises(ct.ContourTrackError, match="holds the outlines"):
        result.export(folder / "first.png", overwrite=True)
    assert result.retrack({2: TRUTH[2]}).names == result.names


def test_version_2_keeps_found_and_stated_divisions():
    result = ct.load(FIXTURES / "saved-v2/cells.contourtrack")
    family = [[1, 0, 0, 3], [2, 1, 4, 5], [3, 1, 4, 6], [8, 2, 6, 6], [9, 2, 6, 6]]
    assert result.lineage.to_numpy().tolist() == family
    assert result.table.set_index(["frame", "object"])["division_confidence"][4, 3] == pytest.approx(0.97)
    assert result.retrack({2: {1: result.contours[2][1]}}).lineage.to_numpy().tolist() == family
    assert result.retrack({}, divisions={2: None}).lineage["object"].tolist() == [1, 2, 3]


def test_version_2_keeps_a_storms_centres_and_its_map():
    result = ct.load(FIXTURES / "saved-v2/storm.contourtrack")
    assert result.keyframes[0][1].centre == (30, 31.5)
    last = result.storm_track().iloc[2]
    assert last["time"] == pd.Timestamp("2020-09-01 02:00")
    assert last[["lon", "lat", "error_km"]].tolist() == pytest.approx([143.3493, 13.3867, 68.6663], abs=1e-3)
    moved = result.retrack({2: {1: result.keyframes[0][1].with_centre((29, 31))}})
    assert moved.table["centre_row"][[0, 2]].tolist() == pytest.approx([30, 29])


def test_version_2_keeps_volumes_through_time():
    result = ct.load(FIXTURES / "saved-v2/series.contourtrack")
    assert result.labels.shape == (3, 5, 24, 22) and list(result.keyframes) == [(1, 2)]
    assert result.volumes[["time_s", "volume_mm3"]].to_numpy().tolist() == [[0, 1692.5], [0.4, 1665], [0.9, 1645]]
    assert result.cardiac_function["end_systole"].tolist() == [2]
    assert list(result.volumes)[12:17] == ["complete", "frames_missing", "reaches_end", "frames_doubtful", "phase"]
    assert list(result.retrack({(2, 2): result.contours[2, 2]}).keyframes) == [(1, 2), (2, 2)]


def test_a_store_of_version_1_takes_names_and_becomes_the_newest(first):
    ct.load(first / "store").with_legend(names={3: "cell"}).retrack({2: TRUTH[2] * 3})
    assert ct.load(first / "store").names == {3: "cell"}
    with closing(sqlite3.connect(first / "store/store.sqlite")) as database:
        assert database.execute("SELECT value FROM about WHERE key = 'version'").fetchone() == (PROJECT.version,)
