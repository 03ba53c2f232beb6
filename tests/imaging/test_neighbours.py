from hypothesis import given
from hypothesis import strategies as st

from napari_contourtrack.imaging.neighbours import Neighbours
from napari_contourtrack.imaging.window import Window

corners, sides = st.integers(0, 400), st.integers(1, 199)
windows = st.builds(
    lambda top, left, high, wide: Window(top, left, top + high, left + wide), corners, corners, sides, sides
)


@given(st.lists(windows, max_size=12), windows)
def test_neighbours_are_those_that_comparing_every_pair_finds(filed, asked):
    found = Neighbours((600, 600), dict(enumerate(filed))).meeting(asked)
    assert found == [key for key, window in enumerate(filed) if not (window & asked).empty]
