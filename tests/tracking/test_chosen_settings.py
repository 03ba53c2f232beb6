"""A setting that the user gives holds, also where it equals a default."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.methods import settings_of
from tests.discs import assert_same, drifting
from tests.series.scenes import nucleus

GREY, TRUTH = drifting(5)
COLOUR = np.stack([GREY, GREY // 2, 255 - GREY], axis=-1)
DEFAULT = {"steadiness": ct.settings_model()().steadiness}


def test_it_holds_on_colour_frames_that_are_taken_for_a_video():
    given, unset = (ct.track(COLOUR, {0: TRUTH[0]}, settings=each) for each in (DEFAULT, {}))
    video = ct.track(COLOUR, {0: TRUTH[0]}, settings=DEFAULT, preset="video")
    assert dict(given.contours) == dict(video.contours) != dict(unset.contours)


def test_it_holds_along_the_slices_of_a_series(tmp_path):
    images, ball = nucleus(times=2)
    result = ct.track_volumes(images, {(0, 3): ball[0, 3]}, settings={"tapers": False})
    alone = ct.track(images[0], {3: ball[0, 3]}, preset="slices", settings={"tapers": False})
    tapering = ct.track(images[0], {3: ball[0, 3]}, preset="slices")
    assert result.contours[0, 4] == alone.contours[4] != tapering.contours[4]
    result.at_time(0).save(tmp_path / "volume.contourtrack")
    assert settings_of(load_project(tmp_path / "volume.contourtrack")).chosen == {"tapers": False}


def test_it_is_saved_and_the_window_takes_it_up(tmp_path):
    result = ct.track(COLOUR, {0: TRUTH[0]}, settings=DEFAULT)
    result.save(path := tmp_path / "work.contourtrack")
    assert_same(ct.load(path).retrack({4: TRUTH[4]}), result.retrack({4: TRUTH[4]}))
    assert Options.of(load_project(path)).settings == Options().with_settings(DEFAULT).settings == DEFAULT


def test_a_store_that_was_run_without_it_holds_other_work(tmp_path):
    ct.track(COLOUR, {0: TRUTH[0]}, store=tmp_path)
    with pytest.raises(ct.ContourTrackError, match="differs in its settings\\."):
        ct.track(COLOUR, {0: TRUTH[0]}, store=tmp_path, settings=DEFAULT)


def test_in_an_older_file_whatever_differs_from_the_preset_was_set(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures/saved-v2", tmp_path / "copy")
    old = load_project(folder / "scan.contourtrack")
    assert old.chosen is None and settings_of(old).chosen == {}
    assert settings_of(replace(old, settings={**old.settings, "growth": 1.5})).chosen == {"growth": 1.5}
