"""Saved projects, libraries and settings: they come back whole, and a bad file gets one clear line."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import dask.array as da
import nibabel
import numpy as np
import pytest
import tifffile
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import napari_contourtrack as ct
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.io.saved import project as saved
from napari_contourtrack.io.saved.library import load_library
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.io.saved.settings import SavedSettings, load_settings, save_settings
from napari_contourtrack.io.stacks.opening import open_uncalibrated
from napari_contourtrack.model.project import RecordsInMemory
from napari_contourtrack.model.record import Extras, Measures, Record, Status
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.track import prepare
from tests.discs import assert_equal_data, assert_same, drawn, drifting

STACK, TRUTH = drifting()
TRIANGLE = np.array([(0, 0), (0, 9.25), (7, 0)])

numbers = st.floats(-1e4, 1e4)
rings = arrays(np.float64, st.tuples(st.integers(3, 6), st.just(2)), elements=numbers)
outlines = st.builds(
    ct.Outline, st.lists(rings, min_size=1, max_size=3), control_points=st.none() | st.lists(rings, max_size=2)
) | st.builds(ct.Outline.from_curve, rings)
few_outlines = st.lists(outlines, max_size=2).map(tuple)
ids = st.integers(1, 2**63 - 1)


def fields_of(dtype):
    values = arrays(dtype, st.tuples(st.integers(1, 4), st.integers(1, 4)))
    return st.builds(lambda top, left, v: Field(Grid(top, left, 0.7, v.shape), v), numbers, numbers, values)


records = st.builds(
    Record,
    st.sampled_from(Status),
    st.none() | outlines,
    st.builds(Measures, *[st.floats()] * 8),
    st.none() | fields_of(np.uint8),
    st.builds(
        Extras,
        few_outlines,
        st.dictionaries(st.text(), fields_of(np.float32), max_size=2),
        st.dictionaries(st.text(), st.floats(), max_size=2),
        st.dictionaries(st.floats(-1, 1), outlines, max_size=2),
    ),
    st.booleans(),
)


def by_frame(values):
    by_object = st.dictionaries(ids, values, min_size=1, max_size=2)
    return st.dictionaries(st.integers(0, 7), by_object, min_size=1, max_size=2)


@settings(max_examples=15)
@given(
    by_frame(st.none() | outlines),
    by_frame(records),
    st.builds(Training, few_outlines, st.dictionaries(ids, few_outlines, max_size=2)),
    st.integers(0, 2**70),
    st.dictionaries(st.text(), st.none() | numbers | st.text() | st.lists(st.integers()), max_size=3),
)
def test_any_project_comes_back_whole(tmp_path_factory, keyframes, records, training, seed, settings):
    path = tmp_path_factory.mktemp("any") / "any.contourtrack"
    records = RecordsInMemory(sorted(records.items()))
    project = prepare(STACK, {0: TRUTH[0]})[0]
    project = replace(project, keyframes=keyframes, records=records, training=training, seed=seed, settings=settings)
    saved.save_project(project, path)
    assert_equal_data(project, saved.load_project(path))


@pytest.fixture
def work(tmp_path):
    """A result, saved in one subfolder of `study` while its stack lies in another."""
    (tmp_path / "study/däta").mkdir(parents=True)
    source = tmp_path / "study/däta/stack.tif"
    tifffile.imwrite(source, STACK, imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "unit": "mm"})
    result = ct.track(ct.open_stack(source), {0: TRUTH[0]}, seed=3, training=[TRIANGLE], spacing=(4, 0.5, 0.5))
    path = tmp_path / "study/100% #1?/a.contourtrack".replace("?", "" if sys.platform == "win32" else "?")
    result.save(path)
    return result, path, source


@pytest.mark.parametrize("moved", ["nothing", "folder", "project", "both into one folder"])
def test_work_goes_on_after_a_move(work, tmp_path, moved):
    result, path, source = work
    expected = result.retrack({5: TRUTH[5]})
    if moved == "folder":
        path = (tmp_path / "study").rename(tmp_path / "archive") / path.relative_to(tmp_path / "study")
    elif moved != "nothing":
        path = path.rename(tmp_path / path.name)
        if moved != "project":
            source.rename(tmp_path / source.name)
    loaded = ct.load(path)
    assert_same(loaded, result)
    assert_same(loaded.retrack({5: TRUTH[5]}), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "nothing at"), (STACK[:5], "its shape is"), (STACK[::-1], "other values"), (b"junk", "cannot be read")],
)
def test_a_project_opens_whole_without_its_stack(work, tmp_path, content, cause):
    result, path, source = work
    expected = result.retrack({5: TRUTH[5]})
    elsewhere = source.rename(tmp_path / "elsewhere.tif")
    if content is not None:
        source.write_bytes(content) if isinstance(content, bytes) else tifffile.imwrite(source, content)
    with pytest.warns(UserWarning, match=cause):
        loaded = ct.load(path)
    assert_same(loaded, result)
    loaded.export(tmp_path / "labels.nii")
    loaded.save(path)
    for needs_pixels in (lambda: loaded.retrack({5: TRUTH[5]}), lambda: loaded.export(tmp_path / "movie.mp4")):
        with pytest.raises(ct.ContourTrackError, match=f"{cause}.*stack="):
            needs_pixels()
    for stack in (STACK, elsewhere):
        assert_same(ct.load(path, stack=stack).retrack({5: TRUTH[5]}), expected)


def test_another_stack_is_refused_or_warned_of(work):
    with pytest.raises(ct.ContourTrackError, match=r"\(8, 48, 64\).*\(5, 48, 64\)"):
        ct.load(work[1], stack=STACK[:5])
    with pytest.warns(UserWarning, match="not the stack that was tracked"):
        ct.load(work[1], stack=255 - STACK)


@pytest.mark.parametrize("kept", [True, False])
def test_an_array_is_kept_if_it_is_small_and_can_be_given_again(tmp_path, monkeypatch, kept):
    given = da.from_array(np.stack([np.moveaxis(STACK, 0, 2)] * 2), chunks=(1, 20, 30, 3))
    result = ct.track(given, {0: TRUTH[0]}, axis=3, channel_axis=0)
    monkeypatch.setattr(saved, "MOST_KEPT_BYTES", given.nbytes - (not kept))
    result.save(tmp_path / "a.contourtrack")
    loaded = ct.load(tmp_path / "a.contourtrack")
    if not kept:
        with pytest.raises(ct.ContourTrackError, match="array in memory"):
            loaded.retrack({5: TRUTH[5]})
        loaded = ct.load(tmp_path / "a.contourtrack", stack=given)
    assert_same(loaded.retrack({5: TRUTH[5]}), result.retrack({5: TRUTH[5]}))


def test_dates_and_places_are_saved(tmp_path):
    times = np.datetime64("2020-01-01T00") + np.arange(8).astype("timedelta64[h]")
    result = drawn(xr.DataArray(STACK, {"time": times, "lat": np.arange(48.0), "lon": np.arange(64.0)}), TRUTH)
    result.save(tmp_path / "a.contourtrack")
    assert "speed_km_per_h" in result.table
    assert_same(ct.load(tmp_path / "a.contourtrack"), result)


def test_only_the_same_work_is_replaced_unasked(work):
    result, path, _ = work
    ct.load(path).retrack({5: TRUTH[5]}).save(path)
    assert list(ct.load(path).keyframes) == [0, 5]
    other = drawn(STACK[:1], TRUTH[:1])
    with pytest.raises(ct.ContourTrackError, match="already exists"):
        other.save(path)
    other.save(path, overwrite=True)
    with pytest.raises(ct.ContourTrackError, match="already exists"):
        result.save(path)


SAVE_AGAIN = """
import os, sys
import napari_contourtrack as ct
from napari_contourtrack.io.saved import stored
result = ct.load(sys.argv[1])
if sys.argv[2] == "killed":
    packed, pack = [], stored.pack_record
    stored.pack_record = lambda record: os._exit(9) if len(packed) == 5 else packed.append(1) or pack(record)
else:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]) - 8192,) * 2)
try:
    result.save(sys.argv[1])
except ct.ContourTrackError as error:
    sys.exit(str(error))
"""


@pytest.mark.parametrize("fate", ["killed", "full disk"])
def test_a_save_that_fails_leaves_the_project_whole(work, fate):
    if fate == "full disk":
        pytest.importorskip("resource")
    _, path, _ = work
    before = path.read_bytes()
    ran = subprocess.run([sys.executable, "-c", SAVE_AGAIN, path, fate], capture_output=True, text=True)
    assert path.read_bytes() == before
    if fate == "killed":
        assert ran.returncode == 9
    else:
        assert ran.stderr.startswith("Cannot write") and list(path.parent.iterdir()) == [path]


def test_bad_projects_get_one_clear_line(work, tmp_path):
    _, path, source = work
    whole, bad = path.read_bytes(), tmp_path / "bad.contourtrack"
    cuts = [(whole[:size], "damaged") for size in (0, 9, 100, 4096, len(whole) // 2, len(whole) - 4096)]
    for content, cause in [*cuts, (source.read_bytes(), "is not a saved project")]:
        bad.write_bytes(content)
        with pytest.raises(ct.ContourTrackError, match=cause) as caught:
            ct.load(bad)
        assert "\n" not in str(caught.value)
    for change, cause in [
        ("UPDATE about SET value = 99 WHERE key = 'version'", "version 99.*Upgrade"),
        ("UPDATE records SET bundle = substr(bundle, 1, 50)", "damaged"),
        ("DROP TABLE frames", "damaged"),
        ("DROP TABLE about", "is not a saved project"),
    ]:
        bad.write_bytes(whole)
        with closing(sqlite3.connect(bad, isolation_level=None)) as database:
            database.execute(change)
        with pytest.raises(ct.ContourTrackError, match=cause):
            ct.load(bad)
    for place, cause in [(tmp_path / "none", "There is no"), (tmp_path, "not a store")]:
        with pytest.raises(ct.ContourTrackError, match=cause):
            ct.load(place)


def test_a_library_is_what_track_takes(tmp_path):
    path = tmp_path / "shapes.json"
    ct.save_library({2: [TRIANGLE, TRUTH[0]]}, path)
    assert load_library(path).of(2) == (ct.Outline.from_polygon(TRIANGLE), ct.Outline.from_mask(TRUTH[0]))
    assert prepare(STACK, {0: TRUTH[0]}, training=path)[0].training == load_library(path)
    with pytest.raises(ct.ContourTrackError, match="already exists"):
        ct.save_library([TRIANGLE], path)
    with pytest.raises(ct.ContourTrackError, match="is not a settings file"):
        load_settings(path)
    path.write_text(path.read_text().replace("9.25", '"x"'))
    with pytest.raises(ct.ContourTrackError, match="damaged"):
        load_library(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_come_back_from_any_editor(tmp_path, encoding):
    path, chosen = tmp_path / "settings.json", SavedSettings("spline-cues", "video", {"particles": 50})
    save_settings(chosen, path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert load_settings(path) == chosen


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ('"version": 9}', "version 9"),
        ('"version": 1,\nmethod}', "JSON at line 2"),
        ('"version": 1, "particles": 5}', 'unknown key "particles"'),
        ('"version": 1, "settings": []}', '"settings" cannot be'),
    ],
)
def test_bad_settings_name_the_cause(tmp_path, rest, cause):
    (tmp_path / "settings.json").write_text('{"format": "contourtrack-settings", ' + rest)
    with pytest.raises(ct.ContourTrackError, match=cause):
        load_settings(tmp_path / "settings.json")


def test_a_project_keeps_both_of_a_nifti_headers_matrices(tmp_path):
    image = nibabel.Nifti1Image(STACK.T, np.diag([2.0, 2, 2, 1]))
    image.set_qform(np.diag([2.0, 2, 2, 1]) + 9 * np.eye(4, k=3), 1)
    nibabel.save(image, tmp_path / "scan.nii")
    drawn(ct.open_stack(tmp_path / "scan.nii"), TRUTH).save(tmp_path / "a.contourtrack")
    ct.load(tmp_path / "a.contourtrack").export(tmp_path / "out.nii")
    header = nibabel.load(tmp_path / "out.nii").header
    np.testing.assert_allclose([header.get_sform(), header.get_qform()], [image.get_sform(), image.get_qform()])


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_project_that_was_tracked_on_stored_values_goes_on_with_them(tmp_path):
    calibration = {"axes": "ZYX", "cf": 0, "c0": -32768, "c1": 1, "vunit": "Gray Value"}
    tifffile.imwrite(tmp_path / "a.tif", STACK.astype(np.uint16), imagej=True, metadata=calibration)
    assert ct.open_stack(tmp_path / "a.tif").data.max().compute() < 0
    drawn(open_uncalibrated(tmp_path / "a.tif", {}), TRUTH).save(tmp_path / "a.contourtrack")
    np.testing.assert_array_equal(load_project(tmp_path / "a.contourtrack").stack.data, STACK)
    assert ct.load(tmp_path / "a.contourtrack", stack=tmp_path / "a.tif").retrack({1: TRUTH[1]}).lost == []
