"""A study's objects are renamed and removed in all its cases."""

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.study.renaming import changes_between
from tests.patients import MODEL, case, finish


@pytest.fixture
def study(tmp_path):
    samples = ct.samples.study(tmp_path, 3)
    study = ct.Study(tmp_path, objects=["kidney", "splen"], training=MODEL)
    finish(study, samples, 1, 2)
    return study


@pytest.mark.parametrize(
    ("new", "changes"),
    [
        (["b", "a", "c"], {}),
        (["a", "c"], {"b": "c"}),
        (["A", "b"], {"a": "A"}),
        (["b"], {"a": None}),
        (["c", "b", "d"], {"a": "c"}),
    ],
)
def test_only_a_new_name_in_the_place_of_an_old_one_is_a_renaming(new, changes):
    assert changes_between(["a", "b"], new) == changes


def test_a_renaming_reaches_results_drafts_and_the_model(study, tmp_path):
    labels, before = np.asarray(study.open(case(3)).labels), study.table
    (tmp_path / case(2)).rename(tmp_path.parent / "away.nii.gz")
    study.change_objects(["rein, gauche", "splen"])
    (tmp_path.parent / "away.nii.gz").rename(tmp_path / case(2))

    assert study.model.names == {1: "rein, gauche"}
    assert study.table.equals(before.replace({"name": {"kidney": "rein, gauche"}}))
    for name in case(1), case(2), case(3):
        assert study.open(name).names == {1: "rein, gauche"}
    np.testing.assert_array_equal(study.open(case(3)).labels, labels)
    study.save(case(1), study.open(case(1)))


def test_a_finished_case_is_warned_of_an_object_for_as_long_as_the_study_has_it(study):
    def warning():
        return study.cases.set_index("stack")["warning"][case(1)]

    study.change_objects(["kidney", "splen", "liver"])
    assert warning() == "It has no splen and no liver."
    study.change_objects(["kidney", "liver"])
    assert study.names == {1: "kidney", 2: "liver"} and warning() == "It has no liver."
    study.change_objects(["kidney"])
    assert warning() == "" and study.table["name"].tolist() == ["kidney"] * 3


def test_nothing_changes_if_an_object_is_in_use_or_somebody_is_at_work(study, tmp_path):
    with pytest.raises(ct.ContourTrackError, match=r"'kidney' cannot be removed.*outlined in .*patient-01"):
        study.change_objects(["splen"])
    other = ct.Study(tmp_path)
    other.open(case(2))
    with pytest.raises(ct.ContourTrackError, match=r"Somebody else has patient-02\.nii\.gz open"):
        study.change_objects(["rein", "splen"])
    assert study.names == {1: "kidney", 2: "splen"} and study.open(case(1)).names == {1: "kidney"}
