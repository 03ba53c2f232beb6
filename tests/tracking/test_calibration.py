import numpy as np
import pytest

import napari_contourtrack as ct
from tests.scenes import discs, iou, line


@pytest.fixture(scope="module")
def occluded():
    sample = ct.samples.occluder()
    return ct.track(sample.stack, sample.outlines, preset=sample.preset), np.asarray(sample.truth)


def test_confidence_falls_where_the_result_is_worst(occluded):
    result, truth = occluded
    true = [iou(labels, mask) for labels, mask in zip(np.asarray(result.labels), truth, strict=True)]
    assert np.corrcoef(result.table.confidence, true)[0, 1] > 0.6
    assert true[result.suggest()[0][0]] < np.median(true)


def test_more_uncertain_pixels_are_more_often_wrong():
    sample = ct.samples.cyclone()
    result = ct.track(sample.stack, sample.outlines, preset=sample.preset)
    uncertainty, wrong = np.asarray(result.uncertainty), np.asarray(result.labels) != np.asarray(sample.truth)
    bands = np.digitize(uncertainty, [0.01, 0.1, 0.3])
    shares = [wrong[bands == band].mean() for band in range(4)]
    assert shares == sorted(shares) and shares[0] < 0.01 and shares[-1] > 0.2


def test_the_uncertainty_of_a_compact_organ_expects_as_much_error_as_its_confidence(tmp_path):
    (sample,) = ct.samples.study(tmp_path, 1).values()
    result = ct.track(sample.stack, sample.outlines, preset="slices")
    rows = result.table.query("status == 'tracked'")
    by_confidence = ((1 - rows["confidence"]) * rows["area"]).sum()
    assert np.asarray(result.uncertainty).sum() / by_confidence == pytest.approx(1, abs=0.35)


def test_an_object_that_fades_into_its_background_loses_confidence():
    stack, truth = discs(line((30, 25), (42, 70), 16))
    empty, _ = discs([None] * 16)
    fading = stack + np.linspace(0, 0.95, 16)[:, None, None] * (empty - stack.astype(float))
    clear, faint = (ct.track(frames, {0: truth[0]}).table.iloc[-1] for frames in (stack, fading))
    assert faint.confidence < clear.confidence - 0.15


def test_two_passes_that_disagree_lower_the_confidence_between_them():
    stack, truth = discs(line((18, 20), (18, 60), 9), line((54, 20), (54, 60), 9))
    agreeing, torn = (ct.track(stack, {0: truth[0] == 1, 8: truth[8] == obj}).table.confidence[4] for obj in (1, 2))
    assert torn < agreeing - 0.15
