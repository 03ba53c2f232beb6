import cv2
import numpy as np
import pytest

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.tracking.finishing.summary import summarise
from tests.discs import disc


@pytest.mark.parametrize("channels", [1, 3])
def test_a_summary_of_an_object_in_the_corner_agrees_with_opencv(channels):
    image, mask = np.random.default_rng(0).random((30, 30, channels), np.float32), disc((30, 30), 4, 25, 9)
    summary, bins = summarise(Frame.of(image), Field(Grid(0, 0, 1, mask.shape), signed_distance(mask)))
    grey = image.mean(axis=2)
    gradient = np.hypot(cv2.Sobel(grey, -1, 1, 0), cv2.Sobel(grey, -1, 0, 1))
    assert summary.edge == pytest.approx(gradient[np.abs(signed_distance(mask)) < 1].mean(), rel=1e-5)
    inside = bins.values[mask[bins.grid.window.slices]]
    assert summary.inside == pytest.approx(np.bincount(inside, minlength=216) / mask.sum())
    assert summary.around.sum() == pytest.approx(1)
