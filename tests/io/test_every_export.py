"""Every export of every kind of result, and every writer on a full disk."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.io.exports import formats_for
from napari_contourtrack.model.project import RecordsInMemory
from napari_contourtrack.model.record import Record, Status
from tests.discs import disc
from tests.io.outlines.painting import painted
from tests.io.stacks.writing import write_dicom

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIZE = (32, 40)
CELL = disc(SIZE, 16, 20, 9)
LEFT = CELL & (np.arange(40) < 20)
CURVE = ct.Outline([[(5, 5), (9, 30)]], closed=False)
WITHOUT_VOLUME = ".csv", "volumes"
OF_LABELS = (".tif", ".nii.gz", ".nrrd", ".zarr", ".nc", ".seg.nrrd", ".dcm", ".json")
OF_OUTLINES = (".rtstruct.dcm", ".zip", ".geojson")


def scan_in(folder):
    """DICOM, so that every format is on offer."""
    folder.mkdir()
    for z in range(4):
        place = {"ImagePositionPatient": [0, 0, 2 * z], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
        pixels = (100 * CELL + np.random.default_rng(z).integers(0, 9, SIZE)).astype(np.uint16)
        write_dicom(folder / f"{z}.dcm", pixels, PixelSpacing=[1, 1], StudyInstanceUID="1.2", **place)
    return ct.open_stack(folder)


def with_records(result, frames, status):
    records = result._project.records.copy()
    for frame in frames:
        records[frame] = dict.fromkeys(records[frame], Record(status))
    return type(result)(replace(result._project, records=records))


def storm():
    sample = ct.samples.cyclone(frames=4, size=96, on_map=True)
    return ct.track(sample.stack, sample.outlines, preset="cyclone")


def series():
    volumes = np.broadcast_to(100.0 * CELL, (2, 3, *SIZE))
    return ct.track_volumes(volumes, {(time, z): {1: CELL} for time in range(2) for z in range(3)}, preset="cine")


RESULTS = {
    "division": lambda scan: ct.track(scan, {0: {1: CELL}, 2: {2: LEFT, 3: CELL & ~LEFT}}, divisions={1: (2, 3)}),
    "absent": lambda scan: ct.track(scan, {0: {1: None}, 1: {1: CELL}, 2: {1: None}, 3: {1: None}}),
    "lost": lambda scan: with_records(ct.track(scan, {0: {1: CELL}}), [2, 3], Status.LOST),
    "untracked": lambda scan: ct.track(scan, {1: {1: CELL}}, frames=range(1, 3)),
    "hole": lambda scan: ct.track(scan, {z: {1: CELL & ~disc(SIZE, 16, 20, 3)} for z in range(4)}),
    "open curve": lambda scan: ct.track(scan, {z: {1: CURVE} for z in range(4)}, method="spline-cues"),
    "no object": lambda scan: with_records(ct.track(scan, {0: {1: CELL}}), range(4), Status.ABSENT),
    "storm": lambda scan: storm(),
    "series": lambda scan: series(),
}


def exports_of(result):
    for known in formats_for(result._project):
        yield from ((known.suffixes[0], what) for what in known.holds)


@pytest.mark.parametrize("kind", RESULTS)
def test_every_export_holds_the_result_or_says_why_it_cannot(tmp_path, kind):
    result = RESULTS[kind](scan_in(tmp_path / "scan"))
    stack, labels, refused = result._project.stack, np.asarray(result.labels), set()
    for suffix, what in exports_of(result):
        path = tmp_path / f"{what}{suffix}"
        try:
            result.export(path, what=what)
        except ct.ContourTrackError:
            refused.add((suffix, what))
            continue
        assert path.exists()
        if kind == "series" and what == "labels":
            np.testing.assert_array_equal(ct.open_series(path).data, labels)
        elif kind != "no object" and what in ("labels", "outlines") and suffix in (*OF_LABELS, *OF_OUTLINES):
            np.testing.assert_array_equal(painted(ct.read_outlines(path, stack), labels.shape), labels, path.name)
    surfaces = {(suffix, "surfaces") for suffix in (".stl", ".obj", ".ply")}
    expected = {
        "storm": {WITHOUT_VOLUME},
        "no object": {(".dcm", "labels"), (".png", "overlay"), *surfaces},
        "open curve": surfaces,
    }
    assert refused == expected.get(kind, set())


def test_a_project_that_was_saved_before_any_outline_is_refused_by_every_export(tmp_path):
    project = RESULTS["hole"](scan_in(tmp_path / "scan"))._project
    result = ct.Result(replace(project, keyframes={}, records=RecordsInMemory()))
    for suffix, what in exports_of(result):
        with pytest.raises(ct.ContourTrackError, match="no outline to export"):
            result.export(tmp_path / f"a{suffix}", what=what)


def test_a_name_beyond_16_bits_comes_back_from_imagej(tmp_path):
    result = RESULTS["hole"](stack := ct.Stack(np.stack([CELL] * 4).astype(np.uint8)))
    result.with_legend(names={1: "\U00020bb7田 \U0001f9e0"}).export(tmp_path / "a.zip")
    assert ct.read_outlines(tmp_path / "a.zip", stack).names == {1: "\U00020bb7田 \U0001f9e0"}


def test_geojson_has_no_geometry_before_a_cell_is_born_or_after_it_has_divided(tmp_path):
    RESULTS["division"](scan_in(tmp_path / "scan")).export(tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    drawn = [(each["properties"]["frame"], each["properties"]["object"]) for each in features if each["geometry"]]
    assert drawn == [(0, 1), (1, 1), (2, 2), (2, 3), (3, 2), (3, 3)] and len(features) == 12


ON_A_FULL_DISK = """
import gc, resource, sys, warnings
from pathlib import Path
import napari_contourtrack as ct
from tests.io.test_every_export import RESULTS, exports_of, scan_in

def contents():
    return {path: path.is_file() and path.read_bytes() for path in out.rglob("*")}

warnings.simplefilter("ignore")
folder, free = Path(sys.argv[1]), resource.getrlimit(resource.RLIMIT_FSIZE)
cells, storm = RESULTS["division"](scan_in(folder / "scan")), RESULTS["storm"](None)
jobs = [(cells, *each) for each in exports_of(cells)]
jobs += [(storm, *each) for each in exports_of(storm) if "track" in each]
for result, suffix, what in jobs:
    out = folder / (what + suffix.replace(".", "-"))
    result.export(out / f"a{suffix}", what=what)
    before = contents()
    size = max(len(content or "") for content in before.values())
    for room in 0, size // 2, size * 9 // 10:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, free[1]))
        try:
            result.export(out / f"a{suffix}", what=what, overwrite=True)
            outcome = "written"
        except ct.ContourTrackError as error:
            outcome = str(error)[:12]
        gc.collect(0)
        resource.setrlimit(resource.RLIMIT_FSIZE, free)
        print(suffix, what, outcome, contents() == before, sep=",", flush=True)
"""


def test_every_writer_survives_a_full_disk_and_leaves_the_earlier_file(tmp_path, pytestconfig):
    pytest.importorskip("resource")
    command = [sys.executable, "-c", ON_A_FULL_DISK, tmp_path]
    ran = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    lines = ran.stdout.splitlines()
    assert ran.returncode == 0, (lines[-1:], ran.stderr[-2000:])
    assert len(lines) > 80 and [line for line in lines if not line.endswith("Cannot write,True")] == []
