import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.window import Window
from tests.scenes import disc

MASK = disc((30, 40), (15, 20), 6)
TRIANGLE = np.array([[5.0, 5.0], [5.0, 20.0], [20.0, 5.0]])


def unreadable(shape):
    def fail(block):
        raise AssertionError("The stack was read before the input was checked.")

    return da.zeros(shape).map_blocks(fail, meta=np.zeros((0,) * len(shape)))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"outlines": {}}, "no outline to track"),
        ({"outlines": {0: {1: None}}}, "no outline to track"),
        ({"outlines": MASK}, "given by frame"),
        ({"outlines": {0: MASK * 0}}, "Frame 0.*empty"),
        ({"outlines": {0: {2: MASK * 0}}}, "object 2.*empty"),
        ({"outlines": {0: {1: []}}}, "empty"),
        ({"outlines": {0: {1: TRIANGLE + 100}}}, "outside the image"),
        ({"outlines": {0: {1: TRIANGLE / 100 + 3.2}}}, "covers no pixel"),
        ({"outlines": {0: MASK.T}}, r"\(40, 30\).*\(30, 40\)"),
        ({"outlines": {0: MASK * 0.5}}, "whole numbers"),
        ({"outlines": {0: MASK * -1}}, "whole numbers"),
        ({"outlines": {0: {0: MASK}}}, "Count from 1"),
        ({"outlines": {0: {"cell": MASK}}}, "whole number"),
        ({"outlines": {5: MASK}}, "Frame 5 is out of range.*0 to 4"),
        ({"outlines": {-1: MASK}}, "out of range"),
        ({"outlines": {0: {1: ct.Outline.from_curve(TRIANGLE)}}}, "open curve.*spline-cues"),
        ({"stack": unreadable((30, 40))}, "2-D image"),
        ({"stack": unreadable((30, 40, 3)), "channel_axis": -1}, "2-D image"),
        ({"stack": unreadable((5, 7, 30, 40))}, "channel_axis"),
        ({"stack": np.zeros((5, 30, 40), complex)}, "real numbers"),
        ({"method": "adaptiv"}, "Did you mean 'adaptive'"),
        ({"preset": "mri"}, "video, slices, satellite"),
        ({"settings": {"detial": 40}}, "no setting 'detial'.*Did you mean 'detail'"),
        ({"settings": {"detail": -1}}, "'detail' cannot be -1"),
        ({"settings": ct.settings_model("spline-cues")()}, "does not hold settings of 'adaptive'"),
        ({"axis": 3}, "0 to 2"),
        ({"frames": range(2, 4)}, "Frame 0 is out of range.*2 to 3"),
        ({"frames": range(0, 5, 2)}, "consecutive"),
        ({"spacing": (1, 0, 1)}, "positive"),
        ({"seed": -1}, "0 or more"),
        ({"training": []}, "no training shapes"),
        ({"training": [MASK, MASK * 0]}, "Training shape 2.*empty"),
        ({"training": [[[0, 0], [1, 1], [2, 2]]]}, "no area"),
    ],
)
def test_bad_input_is_refused_with_its_cause_before_any_work(given, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        ct.track(**{"stack": unreadable((5, 30, 40)), "outlines": {0: MASK}} | given)


def test_a_crowded_keyframe_compares_each_object_only_with_its_neighbours(monkeypatch):
    compared, meets = [], Window.meets
    monkeypatch.setattr(Window, "meets", lambda first, second: compared.append(1) or meets(first, second))
    counts = []
    for side in 8, 24:
        labels = np.kron(np.arange(1, side**2 + 1).reshape(side, side), np.pad(np.ones((20, 20), int), 22))
        result = ct.track(labels[None] > 0, {0: labels})
        assert np.array_equal(result.labels[0], labels)
        counts.append(len(compared))
        compared.clear()
    assert counts[1] <= 10 * counts[0]
