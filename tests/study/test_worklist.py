"""A study's file and its worklist."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.study.assessing import outliers
from napari_contourtrack.study.contents import Assessment
from tests.patients import MODEL, case, finish


def states(study):
    return study.cases.set_index("stack")["state"].to_dict()


def test_it_survives_a_move_and_takes_in_added_cases_but_no_labels_or_exports(study, samples, folder, tmp_path):
    finish(study, samples, 2)
    study.mark(case(3), "skipped", note="moved\nin the scanner")
    study.export(folder / "sheet.png"), study.export(folder / "out" / "sheet.png")
    moved = Path(shutil.move(folder, tmp_path / "elsewhere"))
    shutil.copy(moved / case(1), moved / "late.nii.gz"), shutil.copy(moved / case(1), moved / "late_labels.nii.gz")

    with pytest.raises(ct.ContourTrackError, match="If its folder has moved"):
        study.mark(case(1), "skipped")
    assert not folder.exists()
    again = ct.Study(moved / "study.ctstudy")
    to_do = dict.fromkeys(["late.nii.gz", case(1), case(4)], "to do")
    assert states(again) == to_do | {case(2): "done", case(3): "skipped"}
    assert again.names == {1: "kidney"} and again.cases["note"].iloc[-1] == "moved in the scanner"
    assert np.isfinite(again.open(case(2)).summary["intensity_mean"][0])
    (moved / case(2)).unlink()
    assert again.cases.set_index("stack")["warning"][case(2)] == "Its stack is missing."


def test_opening_a_thousand_cases_reads_none_of_them(tmp_path):
    for number in range(1000):
        (tmp_path / f"{number}.nii.gz").touch()
    script = (
        "import sys, napari_contourtrack as ct; opened = []; "
        "sys.addaudithook(lambda event, args: event == 'open' and opened.append(str(args[0]))); "
        "print(len(ct.Study('.').cases), sum(each.endswith('.nii.gz') for each in opened))"
    )
    printed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout
    assert printed.split() == [b"1000", b"0"]


def test_two_people_get_different_cases_and_neither_overwrites_the_other(study, samples, folder):
    other = ct.Study(folder)
    assert (study.next_case(), other.next_case()) == (case(1), case(2))
    assert other.open(case(1)) is None
    with pytest.raises(ct.ContourTrackError, match=r"Somebody else has patient-01\S* open"):
        finish(other, samples, 1)
    finish(study, samples, 1), finish(other, samples, 2)
    assert study.next_case() == case(3)
    with pytest.raises(ct.ContourTrackError, match=r"has saved patient-01\S* since you opened it"):
        finish(other, samples, 1)
    assert list(states(other).values()).count("done") == 2


def test_changes_at_the_same_moment_are_all_kept(study, folder):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: ct.Study(folder).mark(case(number), note=str(number)), range(1, 5)))
    assert study.cases["note"].tolist() == ["1", "2", "3", "4"]


def test_a_killed_program_leaves_no_claim_and_no_lock(study, folder):
    script = (
        "import sys, filelock; locks = [filelock.FileLock(each) for each in sys.argv[1:]]; "
        "[each.acquire() for each in locks]; print(flush=True); input()"
    )
    locks = [folder / "study-files" / ".locks" / name for name in ("study.lock", f"case-{case(1)}.lock")]
    with subprocess.Popen(
        [sys.executable, "-c", script, *locks], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert study.next_case() == case(2)
        other.kill()
    study.mark(case(2), "skipped")
    assert study.next_case() == case(1)


def test_work_that_was_saved_just_before_a_kill_counts_as_touched(study, samples, folder):
    before = (folder / "study.ctstudy").read_bytes()
    finish(study, samples, 4)
    (folder / "study.ctstudy").write_bytes(before)
    again = ct.Study(folder, training=MODEL)
    assert again.cases.iloc[0][["stack", "state"]].tolist() == [case(4), "draft"]
    np.testing.assert_array_equal(again.open(case(4)).labels, samples[case(4)].truth)


def test_only_a_size_far_from_enough_others_stands_out():
    def flagged(*sizes):
        return outliers({str(k): Assessment(sizes={"kidney": size}) for k, size in enumerate(sizes)})

    assert flagged(100, 110, 90, 105, 95, 100, 150) == {"6": "kidney is 50% larger than usual."}
    assert flagged(100, 100, 100, 101, 115) == flagged(100, 100, 300) == flagged(50, 70, 100, 150, 200) == {}


def edited(folder, **changes):
    path = folder / "study.ctstudy"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return ct.Study(folder)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda study, folder: ct.Study(folder / "none"), "not a folder"),
        (lambda study, folder: ct.Study(folder / "study-files"), "holds no stack"),
        (lambda study, folder: ct.Study(folder, preset="mri"), "no preset"),
        (lambda study, folder: ct.Study(folder, settings={"speed": 1}), "speed"),
        (lambda study, folder: ct.Study(folder, objects=[3]), "name is text"),
        (lambda study, folder: study.open("../other.nii.gz"), "has no case"),
        (lambda study, folder: study.mark(case(1), "finished"), "cannot be marked"),
        (lambda study, folder: study.mark(case(1), "done"), "no draft to accept"),
        (lambda study, folder: study.draft(), "no model"),
        (lambda study, folder: study.learn(), "needs 2 finished cases"),
        (lambda study, folder: study.export(folder / "table.xlsx"), r"\.csv or \.png"),
        (lambda study, folder: edited(folder, version=2), "Upgrade"),
        (lambda study, folder: edited(folder, cases={"../x": {}}), "cases > ../x"),
        (lambda study, folder: edited(folder, cases={"x": {"state": "late"}}), "cases > x > state"),
    ],
)
def test_bad_input_is_refused_with_its_cause(study, folder, act, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        act(study, folder)


def test_a_result_of_another_case_is_refused_and_one_of_its_array_is_taken(study, samples):
    sample = samples[case(1)]
    (frame,) = sample.outlines
    result = ct.track(np.asarray(sample.stack.data), sample.outlines, frames=range(frame, frame + 1))
    with pytest.raises(ct.ContourTrackError, match="not made on patient-02"):
        study.save(case(2), result)
    study.save(case(1), result)
    assert "volume_ml" in study.open(case(1)).summary


def test_each_finished_case_is_exported_under_its_name(study, folder, samples, run_command):
    first, second, *_ = samples
    with pytest.raises(ct.ContourTrackError, match="No case is done"):
        study.export(folder / "masks" / "{name}.nii.gz")
    result = study.track(first, samples[first].outlines)
    study.save(first, result)
    study.save(second, ct.review(study.stack(second), samples[second].truth), done=False)
    scan = (folder / first).read_bytes()
    assert run_command("study scans --export scans/{name}.nii.gz --overwrite")[0] == 1
    assert (folder / first).read_bytes() == scan

    assert run_command("study scans --export scans/masks/{name}.nii.gz")[0] == 0
    assert [path.name for path in (folder / "masks").iterdir()] == [first]
    np.testing.assert_array_equal(ct.open_stack(folder / "masks" / first).data, result.labels)
    assert sorted(study.cases["stack"]) == list(samples)
    assert "--overwrite" in run_command("study scans --export scans/masks/{name}.nii.gz")[2]


def test_the_command_takes_a_case_as_a_shell_completes_it(study, samples, run_command):
    first, second, third, _ = samples
    assert run_command(f"study scans --skip scans/{first} --skip {second}/")[0] == 0
    assert study.cases.query("state == 'skipped'")["stack"].tolist() == [first, second]
    assert f"Choose from '{first}', '{second}'" in run_command(f"study scans --skip elsewhere/{third}")[2]
