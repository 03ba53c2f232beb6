import sys
import threading
from dataclasses import replace

import dask
import numpy as np
import pytest
import torch

import napari_contourtrack as ct
from napari_contourtrack.io.saved.model import load_model
from napari_contourtrack.learning import block_network, step_network
from napari_contourtrack.learning.trials import Outcome, calibration_from
from napari_contourtrack.levelset.distance import depth_within_frames
from napari_contourtrack.networks.training import adapting, block_adapting
from tests.organs import WIDEST, dice, patient

FINISHED = [patient(seed) for seed in (1, 2)]
STACK, TRUTH = patient(3)


def tracked(**options):
    return ct.track(STACK, {WIDEST: TRUTH[WIDEST]}, preset="slices", **options)


def test_it_learns_what_a_lab_takes_for_the_object_and_where_that_ends(briefly, monkeypatch):
    monkeypatch.setattr(step_network, "_MOST_STEPS", 30)
    told = []
    model = ct.learn(FINISHED, preset="slices", progress=lambda *step: told.append(step))
    assert told == sorted(told) and told[-1] == (100, 100) and len(told) > 20

    ((obj, without, with_model),) = model.scores.to_numpy()
    assert model.helped and obj == 1 and with_model > without + 0.05
    assert f"{with_model:.3f} with it and {without:.3f} without" in str(model)
    result = tracked(training=model)
    assert dice(result, TRUTH) > dice(tracked(), TRUTH) + 0.08
    assert not np.asarray(result.labels)[[0, -1]].any()


def test_the_block_network_learns_the_object_too_and_clicks_use_it(briefly, monkeypatch, tmp_path):
    monkeypatch.setattr(block_network, "_MOST_STEPS", 30)
    ct.learn(FINISHED, preset="slices").save(tmp_path / "model.ctmodel")
    model = load_model(tmp_path / "model.ctmodel")
    with_block, without = (tracked(training=ct.Model(each)) for each in (model, replace(model, block=None, revised={})))
    assert dice(with_block, TRUTH) > dice(without, TRUTH) + 0.02

    plain = tracked(settings={"whole_volume": False})._project
    plain = replace(plain, settings=without._project.settings)
    missed = (TRUTH > 0) & (np.asarray(ct.Result(plain).labels) == 0)
    click = np.unravel_index(depth_within_frames(missed).argmax(), missed.shape)
    mended = [
        dice(ct.Result(replace(plain, training=each._project.training)).mend(1, inside=[click]), TRUTH)
        for each in (with_block, without)
    ]
    assert mended[0] > mended[1]

    doubts = [ct.review(STACK, TRUTH, training=each).uncertainty.sum() for each in (ct.Model(model), None)]
    assert doubts[0] < doubts[1]


def test_a_block_network_that_tracks_worse_is_not_kept(briefly, monkeypatch):
    monkeypatch.setattr(block_adapting, "_RATE", 3)  # this ruins the network
    assert ct.learn(FINISHED, preset="slices")._learnt.block is None


def test_a_model_that_did_not_help_says_so_and_changes_no_outline(briefly, monkeypatch):
    monkeypatch.setattr(adapting, "_RATE", 30)  # this ruins the network
    model = ct.learn(FINISHED[:1], preset="slices")
    assert not model.helped and "did not help" in str(model) and "frames that were held back" in str(model)
    np.testing.assert_array_equal(tracked(training=model).labels, tracked().labels)


def test_a_seed_decides_the_model_whatever_the_threads(briefly, monkeypatch, tmp_path):
    monkeypatch.setattr(step_network, "_SHARES", (1.0,))
    threads, chance = torch.get_num_threads(), torch.get_rng_state()
    saved = []
    for seed, workers in (0, 1), (0, 2), (1, 2):
        with dask.config.set(num_workers=workers):
            ct.learn(FINISHED, preset="slices", seed=seed).save(tmp_path / "model.ctmodel", overwrite=True)
        saved.append((tmp_path / "model.ctmodel").read_bytes())
    assert saved[0] == saved[1] != saved[2]
    assert torch.get_num_threads() == threads and torch.equal(torch.get_rng_state(), chance)


def test_an_error_in_progress_cancels_and_leaves_no_thread():
    def cancel(done, total):
        if done > 7:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        ct.learn(FINISHED, preset="slices", progress=cancel)
    assert not [each for each in set(threading.enumerate()) - before if each.name.startswith("contourtrack")]


def test_cells_are_all_of_one_kind(briefly):
    colony = ct.samples.colony(frames=5, size=96)
    model = ct.learn([(colony.stack, colony.truth)], preset="cells")
    assert model.scores["object"].tolist() == [0] and "the cells" in str(model)
    assert model._learnt.knows(12345)


def test_without_torch_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ct.ContourTrackError, match="pip install torch"):
        ct.learn(FINISHED)


def test_calibration_follows_the_users_data_as_far_as_there_is_any():
    def fitted(frames):
        said = np.linspace(0.5, 0.95, frames)
        offset, slope = calibration_from([Outcome(1, 0.5, said, said - 0.2)])
        return 1 / (1 + np.exp(-offset - slope * np.log(0.8 / 0.2)))

    assert fitted(0) == pytest.approx(0.8)
    assert 0.76 < fitted(3) < 0.8
    assert fitted(400) == pytest.approx(0.6, abs=0.03)
