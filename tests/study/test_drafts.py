"""Drafts, the learning that makes them, and the table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import napari_contourtrack as ct
from napari_contourtrack.cli import main
from napari_contourtrack.study import comparing
from napari_contourtrack.study.contents import Case, Contents, Learning
from napari_contourtrack.study.learning import held_back, is_due
from tests.models import learn_briefly
from tests.organs import dice
from tests.patients import MODEL, case, finish, learning_gives, learnt
from tests.scenes import disc


def test_a_better_model_drafts_all_that_nobody_has_touched_and_a_worse_one_is_not_used(study, samples, monkeypatch):
    finish(study, samples, 1, 2)
    study.save(case(3), study.track(case(3), samples[case(3)].outlines), done=False)
    mine = np.asarray(study.open(case(3)).labels)
    given = learning_gives(monkeypatch, learnt())
    assert "now in use" in study.learn() and given == [[case(1)]]
    study.draft()
    assert dice(study.open(case(4)), samples[case(4)].truth) > 0.88
    np.testing.assert_array_equal(study.open(case(3)).labels, mine)
    assert study.cases["state"].tolist() == ["draft", "draft", "done", "done"]
    (draft,) = (study._folder.files / "drafts").iterdir()
    assert draft.stat().st_size < MODEL.stat().st_size / 2

    (finder,) = learnt().finders
    for as_good_or_worse in finder, replace(finder, metres=(1.0, 1.0)):
        learning_gives(monkeypatch, replace(learnt(), stacks=9, finders=(as_good_or_worse,)))
        assert "not used, since it is no better" in study.learn() and "from 2 stacks" in str(study.model)


def test_a_new_model_drafts_again(study, folder):
    for number in 2, 3, 4:
        study.mark(case(number), "skipped")
    ct.Study(folder, training=MODEL).draft()
    assert "from 2 stacks" in str(ct.Model(study.open(case(1))._project.training.model))
    ct.Study(folder, training=ct.Model(replace(learnt(), stacks=9)))
    assert "from 9 stacks" in str(ct.Model(study.open(case(1))._project.training.model))


def test_giving_the_same_model_again_does_not_undo_what_was_learnt(study, folder):
    ct.Study(folder, training=MODEL)
    with study._folder.changing() as contents:
        contents.learning.model = study._folder.add_model(replace(learnt(), stacks=9))
    assert "from 9 stacks" in str(ct.Study(folder, training=MODEL).model)


def test_a_study_of_hearts_has_their_function_in_its_table(folder):
    radii = 8 - 2.5 * np.sin(np.linspace(0, np.pi, 4, endpoint=False))
    masks = np.array([[disc((32, 32), (16, 16), radius)] * 3 for radius in radii])
    folder.mkdir()
    tifffile.imwrite(folder / "a.tif", (50 + 150 * masks).astype("u1"), imagej=True, metadata={"axes": "TZYX"})
    study = ct.Study(folder, objects=["cavity"], preset="cine")
    study.save("a.tif", study.track("a.tif", {(0, 1): masks[0, 1]}))
    (row,) = study.table.to_dict("records")
    expected = 100 * (1 - masks[2].sum() / masks[0].sum())
    assert row["name"] == "cavity" and row["ejection_fraction_percent"] == pytest.approx(expected, abs=8)
    study.export(folder / "sheet.png")
    assert study.open("a.tif").labels.shape == masks.shape


def test_a_model_that_tracks_better_but_finds_badly_is_used_and_makes_no_drafts(study, samples, monkeypatch):
    finish(study, samples, 1, 2)
    learning_gives(monkeypatch, learnt())
    monkeypatch.setattr(
        comparing, "_score", lambda finished, setup, model: comparing.Score(0.9 if model else 0.8, 0.2 * bool(model))
    )
    assert study.learn().endswith("0.900 from one outline (0.800 before). It makes no drafts.")
    assert study.model and study.open(case(3)) is None


def test_the_real_learning_takes_a_studys_results(study, samples, monkeypatch):
    learn_briefly(monkeypatch)
    finish(study, samples, 1, 2)
    assert study.learn().startswith("Learnt from 1 case")


def contents(done, **learning):
    cases = {str(k): Case(state="done", finished=k, drafted_by="m" if k > 5 else None) for k in range(1, done + 1)}
    return Contents(cases=cases, learning=Learning(**learning))


def test_models_are_compared_on_cases_that_neither_has_seen_or_drafted():
    study = contents(8, model="m", learnt_from=["1", "3", "4"])
    assert held_back(study, study.done) == (["1", "3", "4", "5", "6", "8"], ["2"])
    assert held_back(study, ["1", "3", "4", "5"]) == (["1", "3", "4"], ["5"])


def test_learning_is_due_as_the_finished_cases_double_and_then_every_ten():
    due = [0]
    for done in range(40):
        due += [done] if is_due(contents(done, tried_at=due[-1])) else []
    assert due[1:] == [2, 4, 8, 16, 26, 36]


@pytest.mark.parametrize("workers", [[], ["--workers", "1"]])
def test_the_command_drafts_flags_and_writes_one_table(folder, tmp_path, capsys, workers):
    samples = ct.samples.study(folder, 7)
    (folder / case(6)).rename(folder / "=1+1.nii.gz")
    (folder / "007").mkdir(), (folder / "007" / "broken.nii").write_text("words " * 100)
    files = [f"--export={tmp_path / name}" for name in ("table.csv", "sheet.png")]
    with pytest.raises(SystemExit) as stopped:
        main(["study", str(folder), "--training", str(MODEL), "--done", case(1), "--draft", "-q", *files, *workers])
    lines = capsys.readouterr().out.splitlines()
    assert stopped.value.code == 0 and lines[-1].startswith("1 done, 5 drafted, 2 to do.")
    assert [line.split()[0] for line in lines[:3]] == ["007", case(7), case(5)]

    table = pd.read_csv(tmp_path / "table.csv", index_col="stack")
    assert table.index.tolist() == ["./007", "'=1+1.nii.gz", *map(case, (1, 2, 3, 4, 5, 7))]
    assert (table["name"] == "kidney").all() and table["volume_ml"].isna().sum() == 2
    assert table["volume_ml"][case(3)] == pytest.approx(
        samples[case(3)].truth.sum() * 6 * (10 / 3) ** 2 / 1000, rel=0.1
    )
    assert "larger than usual" in table["warning"][case(5)] and "did not find" in table["warning"][case(7)]
    assert table["warning"].isna().sum() == 5
    blue = np.abs(np.asarray(Image.open(tmp_path / "sheet.png"), int) - (0, 180, 230)).sum(axis=2) < 20
    assert [part.any() for half in np.array_split(blue, 2) for part in np.array_split(half, 4, 1)] == [0, *[1] * 6, 0]


def test_the_table_matches_objects_by_name(folder, samples):
    study = ct.Study(folder, objects=["liver", "kidney", "spleen"], preset="slices")
    sample = samples[case(1)]
    (frame,) = sample.outlines
    study.save(case(1), ct.track(sample.stack, sample.outlines, frames=range(frame, frame + 1), names={1: "Kidney"}))
    rows = study.table.query("state == 'done'")
    assert rows[["object", "name"]].to_numpy().tolist() == [[1, "liver"], [2, "kidney"], [3, "spleen"]]
    assert rows["volume_ml"].notna().tolist() == [False, True, False] and len(study.table) == 12


def test_the_command_finishes_a_case_from_its_labels(study, samples, folder, tmp_path, capsys):
    np.save(tmp_path / "patient-02_labels.npy", samples[case(2)].truth)
    with pytest.raises(SystemExit):
        main(["study", str(folder), "--done", case(2), "--outlines", str(tmp_path), "--note", "From Slicer"])
    assert "From Slicer" in capsys.readouterr().out and dice(study.open(case(2)), samples[case(2)].truth) > 0.98


def test_a_batch_with_a_model_needs_no_outlines_and_pools_its_tables(folder, tmp_path):
    ct.samples.study(folder, 7)
    for number in 2, 3, 4, 5:
        (folder / case(number)).unlink()
    with pytest.raises(SystemExit):
        main(["batch", str(folder), "--training", str(MODEL), "-o", str(tmp_path / "out"), "-q", "--format", "tif"])
    summary, volumes = (pd.read_csv(tmp_path / "out" / name) for name in ("summary.csv", "volumes.csv"))
    assert summary["status"].tolist() == ["done", "done", "failed"] and "found none" in summary["message"][2]
    assert volumes["stack"].tolist() == [case(1), case(6)] and volumes["volume_ml"].between(60, 100).all()
