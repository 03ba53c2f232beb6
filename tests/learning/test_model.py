"""Tracking with a model, and its file."""

import json
import pickle
import subprocess
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.library import load_library
from napari_contourtrack.io.saved.model import MODEL, load_model, model_tree
from tests.models import leaning
from tests.organs import WIDEST, patient

STACK, TRUTH = patient(3)
STACK, TRUTH, KEY = STACK[WIDEST - 1 : WIDEST + 2], TRUTH[WIDEST - 1 : WIDEST + 2], 1
GROWING = leaning(-6, 6)
FIXTURES = Path(__file__).parents[1] / "fixtures"


def tracked(training=None, obj=1, **options):
    return ct.track(STACK, {KEY: TRUTH[KEY] * obj}, training=training, **options)


def areas(result):
    return np.count_nonzero(np.asarray(result.labels), axis=(1, 2))


def test_each_direction_has_its_own_offsets_and_the_models_preset_holds():
    result, even = tracked(GROWING), areas(tracked(leaning(0, 0)))
    assert result._project.preset == "slices"
    assert areas(result)[0] < 0.9 * even[0] and areas(result)[2] > 1.1 * even[2]


def test_the_setting_that_turns_learned_weights_off_turns_the_model_off():
    off = {"preset": "slices", "settings": {"network": 0}}
    with_model, without = tracked(leaning(-3, 3, calibration=(-2, 1)), **off), tracked(**off)
    assert with_model.table.equals(without.table)


def test_the_calibration_moves_the_confidence():
    low, high = (tracked(leaning(0, 0, calibration=(offset, 1))).table["confidence"][0] for offset in (-1, 0))
    assert np.log(high / (1 - high)) - np.log(low / (1 - low)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"obj": 2, "preset": "slices"}, "knows the objects 1, so 2"), ({"preset": "cine"}, "through slices")],
)
def test_a_model_that_does_not_apply_is_left_out_with_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        result = tracked(GROWING, **options)
    assert result.table.equals(tracked(**options).table)


def test_a_model_without_a_preset_suits_any():
    anywhere = ct.Model(replace(GROWING._learnt, preset=None))
    assert tracked(anywhere, preset="slices").table.equals(tracked(GROWING).table)


def test_the_papers_methods_take_its_shapes(tmp_path):
    model = leaning(0, 0, weights={}, offsets={})
    ct.save_library(model, tmp_path / "shapes.json")
    assert load_library(tmp_path / "shapes.json").of(1) == model._learnt.shapes[1]
    options = {"method": "level-set-prior", "preset": "slices"}
    by_model, by_shapes, plain = (tracked(each, **options).table for each in (model, tmp_path / "shapes.json", None))
    assert by_model.equals(by_shapes) and not by_model.equals(plain)


def test_a_model_is_not_for_one_object():
    with pytest.raises(ct.ContourTrackError, match="by itself"):
        tracked({1: GROWING})


def test_a_project_keeps_its_model(tmp_path):
    GROWING.save(file := tmp_path / "any name")
    result = tracked(file)
    result.save(tmp_path / "work.contourtrack")
    file.unlink()
    again = ct.load(tmp_path / "work.contourtrack").retrack({0: TRUTH[0]}, remove=[KEY])
    assert again.table.equals(ct.track(STACK, {0: TRUTH[0]}, training=GROWING).table)


def test_a_store_knows_another_model(tmp_path):
    for _ in range(2):
        tracked(GROWING, store=tmp_path)
    with pytest.raises(ct.ContourTrackError, match="differs in its model"):
        tracked(leaning(3, -3), store=tmp_path)


def test_using_a_model_needs_no_torch(tmp_path):
    GROWING.save(tmp_path / "liver.ctmodel")
    np.savez(tmp_path / "case.npz", stack=STACK, key=TRUTH[KEY])
    script = (
        "import sys; sys.modules.update(torch=None, onnx=None); import numpy as np, napari_contourtrack as ct; "
        "case = np.load('case.npz'); "
        "print(ct.track(case['stack'], {1: case['key']}, training='liver.ctmodel').labels.sum().compute())"
    )
    printed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout
    assert int(printed) == areas(tracked(GROWING)).sum()


STAMP = json.dumps(MODEL.stamp).encode() + b"\n"


def changed(**changes):
    return STAMP + pack(model_tree(replace(GROWING._learnt, **changes)))


def with_weights(**arrays):
    return changed(weights={**GROWING._learnt.weights, **arrays})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"", "is not a model"),
        (lambda: pickle.dumps({"weights": 1}), "is not a model"),
        (lambda: changed()[:-100], "damaged or cut short"),
        (lambda: changed()[:34], "damaged or cut short"),
        (lambda: changed()[:9000] + b"\0\0\0" + changed()[9003:], "damaged or cut short"),
        (lambda: changed().replace(b'"version": 2', b'"version": 3', 1), "Upgrade"),
        (lambda: with_weights(**{"stem.bias": np.zeros(3, np.float32)}), "damaged"),
        (lambda: with_weights(**{"stem.bias": np.full(32, np.nan, np.float32)}), "damaged"),
        (lambda: changed(offsets={}), "damaged"),
        (lambda: changed(calibration=(np.inf, 1)), "damaged"),
        (lambda: STAMP + zlib.compress(bytes(2**26 + 9), 1), "damaged"),
        (lambda: STAMP + bytes(2**26), "a model has at most 64"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "bad.ctmodel").write_bytes(content())
    with pytest.raises(ct.ContourTrackError, match=message):
        tracked(tmp_path / "bad.ctmodel")


def test_saving_replaces_nothing_unasked(tmp_path):
    GROWING.save(tmp_path / "liver.ctmodel")
    with pytest.raises(ct.ContourTrackError, match="already exists"):
        GROWING.save(tmp_path / "liver.ctmodel")


def test_version_1_of_a_model_opens_by_itself_and_within_a_project():
    """Its network has only the weights that copy the last outline, so that the file is small."""
    file, project = FIXTURES / "model-v1/copying.ctmodel", ct.load(FIXTURES / "saved-v2/learnt.contourtrack")
    learnt = load_model(file)
    assert (learnt.preset, learnt.stacks, learnt.calibration, len(learnt.shapes[1])) == ("slices", 2, (-0.5, 1.25), 2)
    assert pack(model_tree(project._project.training.model)) == pack(model_tree(learnt))
    assert areas(tracked(file, settings={"network": 1})) == pytest.approx([TRUTH[KEY].sum()] * 3, rel=0.1)
