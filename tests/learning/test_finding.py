"""A model that finds its objects with no outline, and knows them by name."""

import warnings
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.model import MODEL as FORMAT
from napari_contourtrack.io.saved.model import load_model, model_tree
from napari_contourtrack.learning import finders
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.model.learnt import ANY_OBJECT, Learnt
from napari_contourtrack.tracking.finding.find import found_in
from napari_contourtrack.tracking.progress import run_by_shares
from tests.models import leaning
from tests.organs import WIDEST, dice, patient
from tests.patients import MODEL, case, learnt
from tests.scenes import disc, texture

pytestmark = pytest.mark.filterwarnings("error:The model")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return ct.samples.study(tmp_path_factory.mktemp("patients"))


def test_version_2_of_a_model_finds_the_right_one_of_two_kidneys(samples, tmp_path):
    assert FORMAT.version == 2
    sample = samples[case(3)]
    result = ct.track(sample.stack, None, training=MODEL)
    assert dice(result, sample.truth) > 0.88 and result.names == {1: "kidney"}
    result.save(tmp_path / "work.contourtrack")
    kept = ct.load(tmp_path / "work.contourtrack")._project.training.model
    assert pack(model_tree(kept)) == pack(model_tree(learnt()))


def test_it_is_found_far_off_centre_along_any_axis_and_in_other_values(samples):
    sample, room = samples[case(4)], ((9, 0), (150, 10), (5, 130))
    stack = np.pad(np.asarray(sample.stack.data), room) * 8.0 - 1000
    stack[0, :3] = np.nan
    result = ct.track(da.from_array(np.moveaxis(stack, 0, 2), chunks=100), None, training=MODEL, axis=2)
    assert dice(result, np.moveaxis(np.pad(sample.truth, room), 0, 2)) > 0.88


def test_a_scan_with_finer_pixels_is_searched_at_the_same_true_size(tmp_path):
    sample = ct.samples.study(tmp_path, 3, size=220)[case(3)]
    assert dice(ct.track(sample.stack, None, training=MODEL), sample.truth) > 0.88


def test_an_absent_organ_is_not_claimed_and_an_outline_goes_on_from_there(samples, tmp_path):
    with pytest.warns(UserWarning, match="did not find kidney. If it is there, click"):
        result = ct.track(samples[case(7)].stack, None, training=MODEL, store=tmp_path / "store")
    assert not np.asarray(result.labels).any() and result.table.empty and result.summary.empty
    result.save(tmp_path / "nothing.contourtrack")
    again = ct.load(tmp_path / "nothing.contourtrack").retrack({7: {1: disc((96, 96), (57, 28), 6)}})
    assert again.names == {1: "kidney"} and np.asarray(again.labels[8]).any()


def test_a_result_that_runs_on_beyond_what_the_model_sees_is_doubted(samples):
    stack = samples[case(3)].stack
    found = found_in(stack, learnt(), range(16), {})
    result = ct.track(stack, found, training=MODEL)
    ((_, drawn),), ends = found.items(), found.sought[1][0].beyond.tolist()
    assert found.doubt(result._project) < 0.1
    assert "expects kidney to end sooner" in found.remark(result.retrack(dict.fromkeys(ends, drawn))._project)


def test_two_places_that_are_as_likely_get_a_warning(samples):
    half = np.asarray(samples[case(3)].stack.data)
    with pytest.warns(UserWarning, match="in two places"):
        ct.track(np.pad(np.concatenate([half, half], axis=1), ((0, 0), (900, 0), (0, 0))), None, training=MODEL)


@pytest.mark.parametrize(("names", "expected"), [({3: "Kidney"}, {3: "Kidney"}), ({1: "liver"}, {2: "kidney"})])
def test_a_found_object_takes_the_id_of_its_namesake_and_no_others(samples, names, expected):
    assert ct.track(samples[case(3)].stack, None, training=MODEL, names=names).names == expected


def test_a_model_goes_by_the_name_whatever_the_id():
    stack, truth = (each[WIDEST - 1 : WIDEST + 2] for each in patient(3))
    model = leaning(-6, 6, names={1: "liver"})

    def areas(obj, name, training=model):
        result = ct.track(stack, {1: truth[1] * obj}, training=training, names={obj: name}, preset="slices")
        return result.table["area"].tolist()

    assert areas(2, "Liver") == areas(1, None) != areas(1, None, None)
    with pytest.warns(UserWarning, match="knows the objects liver, so spleen will be tracked without it"):
        assert areas(1, "spleen") == areas(1, None, None)


@pytest.mark.parametrize(
    ("training", "message"),
    [
        (lambda: None, "no outline to track.*give a model"),
        (lambda: leaning(0, 0), "not learnt to find"),
        (lambda: ct.Model(Learnt("cells", 1, {ANY_OBJECT: learnt().shapes[1]})), "model of cells"),
    ],
)
def test_what_cannot_find_says_why(training, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.track(patient(1)[0], None, training=training())


def test_no_outlines_at_all_are_still_an_error_and_a_vast_stack_is_refused():
    with pytest.raises(ct.ContourTrackError, match="no outline to track"):
        ct.track(patient(1)[0], {}, training=MODEL)
    with pytest.raises(ct.ContourTrackError, match="too large to search"):
        ct.track(da.zeros((900, 9000, 9000)), None, training=MODEL)


@pytest.mark.parametrize(
    "change",
    [
        {"steps": (0.0, 1.0)},
        {"objects": (9,)},
        {"metres": (np.nan, None)},
        {"network": leaning(0, 0)._learnt.network(1, 1)},
    ],
)
def test_a_damaged_finder_is_refused(tmp_path, change):
    ct.Model(replace(learnt(), finders=(replace(learnt().finders[0], **change),))).save(tmp_path / "bad.ctmodel")
    with pytest.raises(ct.ContourTrackError, match=r"damaged|Upgrade"):
        load_model(tmp_path / "bad.ctmodel")


def film(seed):
    """A red and a blue ball of one brightness, anywhere. The red one is labelled on every other frame."""
    rng, shape = np.random.default_rng(seed), (64, 64)
    red, blue = rng.permutation([rng.uniform(12, 20, 2), rng.uniform(42, 50, 2)])
    truth = np.stack([disc(shape, red + frame, 7) for frame in range(5)])
    stack = np.broadcast_to((80 + 8 * texture(shape, seed))[..., None], (5, *shape, 3)).copy()
    stack[truth], stack[:, disc(shape, blue, 7)] = (220, 90, 90), (90, 90, 220)
    return stack.astype(np.uint8), truth


def test_a_finder_is_learnt_from_colour_through_time_and_from_some_frames(monkeypatch):
    monkeypatch.setattr(finders, "_MOST_STEPS", 50)
    finished = [(stack, truth * (np.arange(5) % 2 == 0)[:, None, None]) for stack, truth in map(film, (1, 2))]
    found = run_by_shares(finders.finders(Survey.of(finished, "video"), [1], np.random.default_rng(0)), None, "")
    model, (stack, truth) = ct.Model(Learnt("video", 2, learnt().shapes, finders=tuple(found))), film(3)
    with warnings.catch_warnings(action="ignore"):  # so short a lesson may leave it unsure
        assert dice(ct.track(stack, None, training=model), truth) > 0.85
