"""Every cue keeps the one interface, so that any method can use it."""

import pickle

import numpy as np
import pytest

from napari_contourtrack.cues.appearance import AppearanceCue
from napari_contourtrack.cues.background import BackgroundCue
from napari_contourtrack.cues.carried import CarriedCue
from napari_contourtrack.cues.cue import WeighedCues
from napari_contourtrack.cues.foreground import ForegroundCue
from napari_contourtrack.cues.histogram import HistogramCue
from napari_contourtrack.cues.likeness import KeyLikenessCue, LastLikenessCue
from napari_contourtrack.cues.nearest_shape import NearestShapeCue
from napari_contourtrack.cues.network import NetworkCue
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.methods.spline_cues.tracker import CuesTracker
from tests import views
from tests.scenes import iou

SHIFT = 5, -4
CUES = {
    "appearance": lambda known: AppearanceCue(known, 1, 1, 0.1, 0.4),
    "background": BackgroundCue,
    "carried": lambda known: CarriedCue(1, 1, 1, 1),
    "foreground": ForegroundCue,
    "histogram": HistogramCue,
    "key likeness": lambda known: KeyLikenessCue(known, (1, 1, 1)),
    "last likeness": lambda known: LastLikenessCue((1, 1, 1)),
    "shape": lambda known: NearestShapeCue(SpanInputs(views.keyframe()).shapes.level_sets(strict=False)),
    "network": lambda known: NetworkCue(views.keyframe(), None, None, False, 1),
}


@pytest.mark.parametrize("name", CUES)
def test_a_cue_finds_the_moved_disc_and_writes_into_no_memory(name):
    known = views.examples()
    cue, prediction = CUES[name](known), views.prediction(known, views.picture(SHIFT))
    start = pickle.loads(pickle.dumps(cue.start()))
    memory, log_odds = cue.score(start, prediction)
    assert iou(log_odds > 0, views.depth(prediction.now.grid, SHIFT) > 0) > 0.85
    cue.learn(memory, prediction.now)
    np.testing.assert_array_equal(cue.score(start, prediction)[1], log_odds)


def test_weighed_cues_add_up():
    known = views.examples()
    prediction, (first, second) = (
        views.prediction(known, views.picture(SHIFT)),
        (HistogramCue(known), CUES["carried"](known)),
    )
    both = WeighedCues(first=(2, first), second=(0.5, second), unused=(0, first))
    parts = [cue.score(cue.start(), prediction)[1] for cue in (first, second, both)]
    np.testing.assert_allclose(parts[2], 2 * parts[0] + 0.5 * parts[1], atol=1e-4)
    assert set(both.start()) == {"first", "second"}


@pytest.mark.parametrize("name", ["appearance", "network"])
def test_a_spline_method_tracks_by_a_cue_of_the_default_method(name):
    class Borrowing(CuesTracker):
        def further_cues(self, examples):
            return {**super().further_cues(examples), name: (1, CUES[name](examples))}

    blind = {"regions": 0, "foreground": 0, "template": 0, "edges": 0}
    tracker = Borrowing(resolve_settings("spline-cues", None, blind), SpanInputs(views.keyframe()))
    grown = np.where(views.disc(views.SHAPE, (70, 70), 38), views.SKIN, views.GROUND)
    state = tracker.start()
    for index in 1, 2, 3:
        state, found = tracker.step(state, Frame.of(grown, index), np.random.default_rng(0))
    assert iou(found.log_odds.values > 0, views.depth(found.log_odds.grid, (0, 0)) > -4) > 0.93
