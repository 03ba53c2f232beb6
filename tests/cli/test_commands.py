"""The command line, run as a user runs it, on real files."""

import shutil
import subprocess
import sys

import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import napari_contourtrack as ct
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.io.saved.settings import SavedSettings, save_settings
from napari_contourtrack.tracking import suggest
from tests.discs import drifting

STACK, TRUTH = drifting(6)
FIRST = np.where(np.arange(6)[:, None, None] == 0, TRUTH, 0).astype(np.uint8)
USUAL = {"project.contourtrack", "table.csv", "volumes.csv", "labels.tif", "uncertainty.tif", "overview.png"}


@pytest.fixture
def command(run_command):
    """Runs a command in a folder with stack.tif and first.tif, and gives its exit code, output and errors."""
    tifffile.imwrite("stack.tif", STACK)
    tifffile.imwrite("first.tif", FIRST)
    return run_command


@pytest.fixture(scope="module")
def expected():
    return ct.track(STACK, {0: TRUTH[0]}).labels.compute()


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_track_writes_what_python_finds(command, expected, tmp_path):
    code, out, err = command("track stack.tif --outlines first.tif -o out")
    assert (code, names(tmp_path / "out")) == (0, USUAL)
    assert "100%" in err and "would help most on frame" in out
    np.testing.assert_array_equal(tifffile.imread("out/labels.tif"), expected)
    assert command("export out/project.contourtrack a.nrrd b.zarr --what uncertainty")[0] == 0
    np.testing.assert_array_equal(ct.open_stack("b.zarr").data, tifffile.imread("out/uncertainty.tif"))


def test_a_folder_of_frames_with_every_option(command, tmp_path):
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(STACK):
        Image.fromarray(frame).save(f"frames/{number}.png")
    Image.fromarray(TRUTH[2]).save("mask.png")
    save_settings(SavedSettings("spline-condensation", "video", {"particles": 20}), "settings.json")
    ct.save_library([TRUTH[0]], "shapes.json")
    code, out, err = command(
        "track frames --outlines mask.png --frame 2 -o out -q --frames 1:5 --settings settings.json --set particles=30 "
        "--training shapes.json --seed 4 --spacing 2 1 1 --unit um --format zarr --format geojson --store kept"
    )
    assert (code, err) == (0, "")
    assert "incomplete: lost or untracked on 2 frames" in out
    assert {"labels.zarr", "outlines.geojson"} <= names(tmp_path / "out") - USUAL
    options = {"method": "spline-condensation", "preset": "video", "settings": {"particles": 30}, "seed": 4}
    stack = ct.Stack(STACK, (2, 1, 1), ("µm",) * 3)
    same = ct.track(stack, {2: TRUTH[2]}, frames=range(1, 5), training=[TRUTH[0]], **options)
    assert ct.load("kept").table.equals(same.table)


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_scan_gives_its_volume_and_labels_that_lie_on_it(command):
    affine = np.diag([-2.0, 2, 5, 1])
    nibabel.save(nibabel.Nifti1Image(np.stack([STACK.T] * 2, axis=-1), affine), "scan.nii.gz")
    nibabel.save(nibabel.Nifti1Image(TRUTH.T, affine), "drawn.nii.gz")
    code, out, err = command("track scan.nii.gz --outlines drawn.nii.gz -o out -q")
    assert code == 0 and f"Object 1: {TRUTH.sum() * 0.02:.3g} mL" in out
    assert err.startswith("Warning: scan.nii.gz has several axes") and err.count("\n") == 1
    np.testing.assert_array_equal(nibabel.load("out/labels.nii.gz").affine, affine)
    assert command("track scan.nii.gz --outlines drawn.nii.gz -o other -q --fix t=1")[::2] == (0, "")


def test_a_lost_object_is_told_with_its_frame(command, monkeypatch):
    monkeypatch.setattr(suggest, "LOST_BELOW", 1.1)  # whatever the tracker does, it counts as lost at once
    assert "Object 1 was lost on frame 1." in command("track stack.tif --outlines first.tif -o out")[1]


def test_a_collision_is_found_before_the_work(command, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/overview.png").write_text("mine")
    code, _, err = command("track stack.tif --outlines first.tif -o out")
    assert code == 1 and err.endswith("overview.png already exists. Choose another name, or add --overwrite.\n")
    assert "Tracking" not in err and names(tmp_path / "out") == {"overview.png"}
    assert command("track stack.tif --outlines first.tif -o out --overwrite")[0] == 0
    code, _, err = command("track stack.tif --outlines out/labels.tif -o out --overwrite")
    assert code == 1 and "holds the outlines" in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("track none.tif --outlines first.tif -o out", "does not exist"),
        ("track empty.tif --outlines first.tif -o out", "empty"),
        ("track cut.tif --outlines first.tif -o out", "cut"),
        ("track text.nii --outlines first.tif -o out", "cannot be read as NIfTI"),
        ("track a.contourtrack --outlines first.tif -o out", "saved project"),
        ("track stack.tif --outlines text.nii -o out", "text.nii"),
        ("track stack.tif --outlines first.tif -o first.tif/out", "is a file"),
        ("track stack.tif -o out", "--outlines"),
        *(
            (f"track stack.tif --outlines first.tif -o out {option}", cause)
            for option, cause in [
                ("--method adaptiv", "Did you mean 'adaptive'"),
                ("--set nonsense=1", "no setting"),
                ("--set nonsense", "a name and a value"),
                ("--frames 3", "10:50"),
                ("--frames 2:", "out of range"),
                ("--axis 5", "no axis 5"),
                ("--seed x", "--seed"),
                ("--unit km", "Give the steps"),
                ("--spacing 5 5 --unit km", "three numbers"),
                ("--frame 99", "--frame names frame 99"),
                ("other.tif", "in quotes"),
                ("--unit yard --spacing 1 1 1", "no unit of length"),
                ("--format doc", "no format"),
                ("--settings text.nii", "not a settings file"),
                ("--training text.nii", "not a shape library"),
                ("--workers 2 --scheduler here", "one of the two"),
                ("--nonsense", "--nonsense"),
            ]
        ),
        ("batch none -o out", "not a folder"),
        ("batch . -o .", "among the stacks"),
        ("batch . -o out --preset film", "no preset"),
        ("export text.nii out/a.tif", "not a saved project"),
        ("export empty.tif out/a.tif", "damaged"),
        ("export text.nii out/a.doc", "extension"),
        ("settings nonsense", "no method"),
    ],
)
def test_a_mendable_error_is_one_line_and_leaves_nothing(command, tmp_path, line, cause):
    (tmp_path / "empty.tif").touch()
    (tmp_path / "text.nii").write_text("words " * 100)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "stack.tif").read_bytes()[:9000])
    code, out, err = command(line)
    assert code in (1, 2) and out == ""
    assert err.startswith("Error: ") and cause in err and err.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.fixture
def study(command, tmp_path):
    """Two good stacks, one that is cut short, and one with no outlines."""
    (tmp_path / "study").mkdir()
    for name in "a", "b.ome", "=cut", "lonely":
        shutil.copy("stack.tif", f"study/{name}.tif")
    for name in "a_labels", "b-mask", "=cut_labels":
        shutil.copy("first.tif", f"study/{name}.tif")
    (tmp_path / "study/=cut.tif").write_bytes(b"II*\0")
    return tmp_path / "study"


def summary(folder):
    return pd.read_csv(f"{folder}/summary.csv", index_col="stack")


@pytest.mark.parametrize("workers", ["", "--workers 2"])
def test_a_bad_stack_stops_no_other(command, study, expected, workers):
    if workers:
        pytest.importorskip("distributed")
    code, out, _ = command(f"batch study -o study/out {workers}")
    assert code == 1 and "2 done, 2 failed" in out
    rows = summary("study/out")
    assert rows["status"].to_dict() == {
        "'=cut.tif": "failed",
        "a.tif": "done",
        "b.ome.tif": "done",
        "lonely.tif": "failed",
    }
    assert rows["message"].iloc[0].startswith("'=cut.tif") and "no outlines" in rows["message"]["lonely.tif"]
    pooled = pd.read_csv("study/out/objects.csv")
    assert pooled["stack"].tolist() == ["a.tif", "b.ome.tif"]
    assert pooled["volume_voxels"].tolist() == pytest.approx([np.count_nonzero(expected)] * 2, rel=0.02)
    for name in "ab":
        np.testing.assert_array_equal(tifffile.imread(f"study/out/{name}/labels.tif"), expected)


def test_a_batch_resumes_only_when_asked(command, study):
    command("batch study -o study/out")
    code, out, err = command("batch study -o study/out")
    assert (code, out) == (1, "") and "summary.csv already exists" in err
    (study / "=cut.tif").unlink(), (study / "=cut_labels.tif").unlink(), (study / "out/b/table.csv").unlink()
    shutil.copy("first.tif", study / "lonely_labels.tif")
    assert command("batch study -o study/out --resume")[0] == 0
    assert summary("study/out")["status"].tolist() == ["kept", "done", "done"]


def test_resuming_writes_a_missing_file_from_the_mended_project(command, study):
    """As when a release has gained an output, or the user asks for a further one."""
    command("batch study -o study/out")
    project = study / "out/a/project.contourtrack"
    ct.load(project).retrack({3: {1: None}}).save(project)
    mended = project.read_bytes()
    command("batch study -o study/out --resume --format nrrd")
    assert project.read_bytes() == mended
    assert (
        ct.open_stack("study/out/a/labels.nrrd").data[3].max() == 0 < tifffile.imread("study/out/a/labels.tif")[3].max()
    )


@pytest.mark.parametrize("outlines", ["drawn", "drawn/{name}.tif", "first.tif"])
def test_outlines_by_folder_by_pattern_or_for_all(command, tmp_path, outlines):
    for folder, source in ("stacks", "stack.tif"), ("drawn", "first.tif"):
        (tmp_path / folder).mkdir()
        shutil.copy(source, f"{folder}/one.tif")
    np.save("stacks/one.npy", STACK)
    assert command(f"batch stacks --outlines {outlines} -o out")[0] == 0
    assert names(tmp_path / "out") == {"one.npy", "one.tif", "summary.csv", "objects.csv", "volumes.csv"}


def test_a_second_demo_goes_beside_the_first(command, tmp_path):
    (tmp_path / "demo").mkdir()
    (tmp_path / "demo/project.contourtrack").write_text("worked on")
    assert command("demo -o demo --no-view")[0] == 0
    assert (tmp_path / "demo/project.contourtrack").read_text() == "worked on"
    assert names(tmp_path / "demo/run-2") > {"labels.tif", "overview.png", "overlay.mp4"}
    assert ct.load("demo/run-2/project.contourtrack").labels.any(axis=(1, 2)).all()


def test_settings_are_listed_as_set_takes_them(command):
    code, out, _ = command("settings --preset slices")
    pairs = [line for line in out.splitlines() if not line.startswith(" ")]
    assert code == 0 and [pair.partition("=")[0] for pair in pairs] == list(ct.settings_model().model_fields)
    assert command(f"track stack.tif --outlines first.tif -o out --set {' --set '.join(pairs)}")[0] == 0


def test_help_loads_no_heavy_library():
    script = "import atexit, sys, napari_contourtrack.cli as c; atexit.register(lambda: print(*sys.modules)); c.main()"
    out = subprocess.run(
        [sys.executable, "-c", script, "track", "-h"], capture_output=True, text=True, check=True
    ).stdout
    assert "--outlines" in out and not {"numpy", "napari", "dask"} & set(out.splitlines()[-1].split())


def test_the_preset_is_guessed_from_the_file_and_told(command):
    nibabel.save(nibabel.Nifti1Image(STACK.T, np.eye(4)), "scan.nii")
    tifffile.imwrite("lapse.tif", STACK, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    runs = [("scan.nii", "slices"), ("lapse.tif", "video"), ("stack.tif", None), ("scan.nii --preset none", None)]
    for number, (given, preset) in enumerate(runs):
        out = command(f"track {given} --outlines first.tif -o {number} --frames :2")[1]
        assert load_project(f"{number}/project.contourtrack").preset == preset
        assert (f"Preset: {preset or 'none'}, guessed from the file." in out) == ("--preset" not in given)


def test_a_store_that_was_begun_without_a_preset_goes_on_without(command):
    nibabel.save(nibabel.Nifti1Image(STACK.T, np.eye(4)), "scan.nii")
    ct.track(ct.open_stack("scan.nii"), {0: TRUTH[0]}, store="kept")
    code, out, _ = command("track scan.nii --outlines first.tif -o out --store kept")
    assert code == 0 and "Preset: none, as in the store." in out


def test_no_output_of_a_batch_lies_on_the_input_of_another_stack(command, tmp_path):
    (tmp_path / "scans").mkdir()
    for name in "scans", "labels":
        shutil.copy("stack.tif", f"scans/{name}.tif")
    assert command("batch scans --outlines first.tif -o . --overwrite -q")[0] == 1
    assert pd.read_csv("summary.csv")["status"].tolist() == ["done", "failed"]
    np.testing.assert_array_equal(tifffile.imread("scans/labels.tif"), STACK)


def test_the_formats_for_other_tools(command, tmp_path):
    line = "track stack.tif --outlines first.tif -o out --frames :2 --format"
    assert "refers to DICOM images" in command(f"{line} rtstruct")[2] and not (tmp_path / "out").exists()
    assert command(f"{line} seg.nrrd --format coco --format pngs")[0] == 0
    assert names(tmp_path / "out") - USUAL == {"labels.seg.nrrd", "coco.json", "labels.pngs"}
    (tmp_path / "masks").mkdir()
    assert command("export out/project.contourtrack masks/")[0] == 0
    assert names(tmp_path / "masks") == {"00000.png", "00001.png", "contourtrack.json"}
    assert command("track stack.tif --outlines masks -o again --frames :2")[0] == 0
    assert "holds the outlines" in command("export again/project.contourtrack masks/ --overwrite")[2]
