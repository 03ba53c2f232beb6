import numpy as np
import pytest

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window

RAMP = np.add.outer(np.arange(80), 2 * np.arange(80))


@pytest.mark.parametrize("step", [0.4, 1, 2, 3.3])
@pytest.mark.parametrize("dtype", ["u1", "f2", ">i2", "f8"])
def test_a_view_samples_where_its_grid_says(step, dtype):
    grid = Grid.over(Window(20, 15, 55, 60), step)
    rows, columns = np.moveaxis(grid.to_frame(np.moveaxis(np.indices(grid.shape), 0, -1)), -1, 0)
    assert Frame.of(RAMP.astype(dtype)).view(grid).grey == pytest.approx(rows + 2 * columns, abs=0.6)


def test_what_is_missing_or_beyond_the_frame_is_unseen_and_finite():
    image = RAMP.astype(float)
    image[10:20, 10:20] = np.nan
    view = Frame.of(image).view(Grid.over(Window(-5, 0, 30, 30)))
    expected = np.ones((35, 30), bool)
    expected[:5] = expected[15:25, 10:20] = False
    assert np.array_equal(view.seen, expected)
    assert np.isfinite(view.pixels).all()
    assert not Frame.of(image).view(Grid.over(Window(200, 200, 210, 210))).seen.any()


def test_levelling_removes_gain_and_offset_even_beyond_float32():
    window = Window(20, 20, 40, 40)
    plain, shifted = (Frame.of(image).levelled(window).view(Grid.over(window)) for image in (RAMP, RAMP * 3 + 10**12))
    assert shifted.pixels == pytest.approx(plain.pixels, abs=1e-5)
