"""`contourtrack learn`, and its model as the training of `track` and `batch`."""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import napari_contourtrack as ct
from napari_contourtrack.cli.finished import finished_in
from napari_contourtrack.cli.options import Options
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.saved.model import load_model, save_model
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.learning import learn as learning
from napari_contourtrack.learning.finished import as_finished
from tests.discs import drawn, drifting
from tests.models import learn_briefly, unlearnt

STACK, TRUTH = drifting(4)
AFFINE = np.diag([2.0, 2, 5, 1])


def save_scan(path, volume, affine=AFFINE):
    Path(path).parent.mkdir(exist_ok=True)
    nibabel.save(nibabel.Nifti1Image(volume.T, affine), path)


@pytest.fixture
def command(run_command, monkeypatch):
    """Runs a command in a folder where scans/ has two scans with labels. Gives its exit code, output and errors."""
    learn_briefly(monkeypatch)
    for name, order in (("a", 1), ("b", -1)):
        save_scan(f"scans/{name}.nii.gz", STACK[::order])
        save_scan(f"scans/{name}_labels.nii.gz", TRUTH[::order])
    return run_command


@pytest.fixture
def instead_of_learning(monkeypatch):
    """Takes what happens in place of the slow part, which gives a model."""

    def instead(happen):
        def steps(finished, preset, seed):
            yield 0.5
            happen()
            return ct.Model(unlearnt(preset))

        monkeypatch.setattr(learning, "learning", steps)

    return instead


def taught(*paths, outlines=None, **options):
    """For each stack that would be learnt from, the mask of object 1 on every frame that says anything of it."""
    found = finished_in([*map(Path, paths)], outlines and Path(outlines), Path("m.ctmodel"), Options(**options))
    stacks = [as_finished(each.given) for each in found]
    return [
        {t: each.mask(t, 1, Window.whole(each.data.shape[1:3])) for t, boxes in enumerate(each.boxes()) if 1 in boxes}
        for each in stacks
    ]


def test_a_model_is_learnt_from_a_stack_and_a_project_and_then_tracks(command):
    Path("scans/b_labels.nii.gz").unlink()
    drawn(ct.open_stack("scans/b.nii.gz"), TRUTH[::-1]).save("scans/b.contourtrack")
    code, out, err = command("learn scans -o models/disc.ctmodel --workers 1 --seed 3")
    model = load_model("models/disc.ctmodel")
    assert (code, model.preset, model.stacks, list(model.shapes)) == (0, "slices", 2, [1])
    assert out.startswith("Preset: slices, guessed from the files.") and f"\n{ct.Model(model)}\n" in out
    assert "100%" in err and "Warning" not in err
    code, out, _ = command("track scans/a.nii.gz --click 24,32 --frame 0 --training models/disc.ctmodel -o out")
    assert code == 0 and load_project("out/project.contourtrack").training.model.scores == model.scores


def test_labels_are_laid_by_their_place_and_teach_only_their_frames(command):
    partly = np.where(np.isin(np.arange(4), (0, 2))[:, None, None], TRUTH, 0).astype(np.uint8)
    mirrored = AFFINE @ np.array([[-1, 0, 0, 63], [0, 1, 0, 0], [0, 0, -1, 3], [0, 0, 0, 1]])
    save_scan("drawn/a.nii.gz", partly[::-1, :, ::-1], mirrored)
    (masks,) = taught("scans/a.nii.gz", outlines="drawn")
    np.testing.assert_equal(masks, {frame: TRUTH[frame] > 0 for frame in (0, 2)})
    assert list(taught("scans/a.nii.gz", frames="1:3")[0]) == [1, 2]
    (masks,) = taught("scans/a.nii.gz", axis=1)
    np.testing.assert_equal(masks, {row: TRUTH[:, row] > 0 for row in range(48) if TRUTH[:, row].any()})


def test_stacks_and_projects_are_found_however_they_are_named_and_count_once(command):
    for folder, volume in (("frames", STACK), ("masks", TRUTH)):
        Path(folder).mkdir()
        for number, image in enumerate(volume):
            Image.fromarray(image).save(f"{folder}/{number}.png")
    for name in "ab":
        Path("results", name).mkdir(parents=True)
        result = drawn(ct.open_stack(f"scans/{name}.nii.gz"), TRUTH)
        result.save(f"results/{name}/project.contourtrack")
        result.export(f"results/{name}/labels.tif")
    assert len(taught(*Path("scans").iterdir())) == 2
    assert len(taught("scans", outlines="scans/{name}_labels.nii.gz")) == 2
    assert len(taught("results", "scans", "results/a/project.contourtrack")) == 2
    whole = [dict(enumerate(TRUTH > 0))]
    np.testing.assert_equal(taught("frames", outlines="masks"), whole)
    Path("masks").rename("frames_labels")
    np.testing.assert_equal(taught("frames"), whole)
    Path("scans/b_labels.nii.gz").unlink()
    with pytest.warns(UserWarning, match="No labels were found for b.nii.gz"):
        assert len(taught("scans")) == 1


def test_each_labelled_time_of_a_4d_scan_is_a_stack_of_slices(command, instead_of_learning):
    save_scan("hearts/a.nii.gz", np.stack([STACK] * 3))
    for time, order in ((0, 1), (2, -1)):
        save_scan(f"hearts/a_labels_t{time}.nii.gz", TRUTH[::order])
    np.testing.assert_equal(taught("hearts", volumes=True), [dict(enumerate(TRUTH[::k] > 0)) for k in (1, -1)])
    instead_of_learning(lambda: None)
    assert command("learn hearts --preset cine -o m.ctmodel")[1].startswith("Preset: slices, since volumes")
    ct.track_volumes(np.stack([STACK] * 2), dict.fromkeys((0, 1), TRUTH), preset="cine").save("a.contourtrack")
    assert command("learn a.contourtrack -o n.ctmodel")[0] == 0 and load_model("n.ctmodel").preset == "slices"


def test_the_preset_of_projects_goes_before_a_guess(command, instead_of_learning):
    instead_of_learning(lambda: None)
    for preset in ("cine", "video"):
        drawn(STACK, TRUTH, preset=preset).save(f"{preset}.contourtrack")
    assert "Preset: cine, as in the projects." in command("learn scans cine.contourtrack -o m.ctmodel")[1]
    assert load_model("m.ctmodel").preset == "cine"
    both = "learn video.contourtrack cine.contourtrack -o m.ctmodel --overwrite"
    assert "different kinds of data: cine, video" in command(both)[2]
    assert command(f"{both} --preset cells")[0] == 0 and load_model("m.ctmodel").preset == "cells"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("scans -o old.ctmodel", "already exists. Choose another name, or add --overwrite."),
        ("scans -o scans/a_labels.nii.gz --overwrite", "is never replaced"),
        ("scans done.contourtrack -o done.contourtrack --overwrite", "is never replaced"),
        ("scans -o scans --overwrite", "is a folder"),
        ("scans -o old.ctmodel/m.ctmodel", "is a file, not a folder"),
        ("scans -o m.ctmodel --preset organ", "organ"),
        ("scans/a_labels.nii.gz -o m.ctmodel", "a_labels.nii.gz: It has no outlines"),
        ("scans/c.nii.gz -o m.ctmodel", "does not exist"),
        ("empty -o m.ctmodel", "holds no saved project, and no stack with labels"),
    ],
)
def test_what_is_wrong_is_told_before_the_learning(command, instead_of_learning, line, cause):
    instead_of_learning(lambda: pytest.fail("It has begun to learn"))
    Path("old.ctmodel").write_text("mine")
    Path("empty").mkdir()
    if "done" in line:
        drawn(STACK, TRUTH).save("done.contourtrack")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    code, _, err = command(f"learn {line}")
    assert code == 1 and cause in err and err.count("\n") == 1
    assert before == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_model_that_cannot_be_written_is_kept_elsewhere(command, instead_of_learning, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    instead_of_learning(lambda: Path("m.ctmodel").write_text("made meanwhile"))
    code, _, err = command("learn scans -o m.ctmodel -q")
    assert code == 1 and Path("m.ctmodel").read_text() == "made meanwhile"
    assert load_model(re.search("kept as (.*) for now", err)[1]).weights


def test_ctrl_c_leaves_no_file_and_no_thread(command, monkeypatch):
    steps, threads = learning.learning, set(threading.enumerate())

    def interrupted(*arguments):
        work = steps(*arguments)
        while next(work) < 0.3:
            yield 0
        work.throw(KeyboardInterrupt())  # not by a signal, which a run in the background ignores

    monkeypatch.setattr(learning, "learning", interrupted)
    assert command("learn scans -o m.ctmodel -q")[::2] == (130, "")
    assert [path.name for path in Path().iterdir()] == ["scans"]
    assert not [each for each in set(threading.enumerate()) - threads if each.name.startswith("contourtrack")]


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_preset_of_a_model_goes_before_the_guess(command):
    save_model(unlearnt("cine"), "m.ctmodel")
    line = "track scans/a.nii.gz --outlines scans/a_labels.nii.gz --frame 0 --training m.ctmodel -o out -q --overwrite"
    for choice in ("", "--preset none"):
        assert "Preset: cine, as in the model." in command(f"{line} {choice}")[1]
        assert load_project("out/project.contourtrack").preset == "cine"
    assert command(f"{line} --preset slices")[2].endswith("To use all of it, give --preset cine.\n")


def test_without_torch_a_model_tracks_on_workers_and_learning_says_what_to_install(command, tmp_path):
    save_model(unlearnt("slices"), "m.ctmodel")
    tifffile.imwrite("first.tif", TRUTH[0])
    shutil.rmtree("scans")
    Path("stacks").mkdir()
    tifffile.imwrite("stacks/a.tif", STACK, photometric="minisblack")
    script = "import sys; sys.modules['torch'] = None; from napari_contourtrack.cli import main; main()"

    def run(line):
        return subprocess.run([sys.executable, "-c", script, *line.split()], capture_output=True, text=True)

    assert "pip install torch" in run("learn stacks -o new.ctmodel").stderr
    line = "batch stacks --outlines first.tif --frame 0 --training m.ctmodel -o out -q"
    assert run(line).returncode == 0
    assert command(f"{line} --workers 1 -o far")[0] == 0
    expected = ct.track(STACK, {0: TRUTH[0]}, training="m.ctmodel").table.confidence
    assert not np.allclose(expected, ct.track(STACK, {0: TRUTH[0]}, preset="slices").table.confidence)
    for folder in ("out", "far"):
        np.testing.assert_allclose(pd.read_csv(f"{folder}/a/table.csv").confidence, expected, rtol=1e-4)
