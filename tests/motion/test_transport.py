import numpy as np
import pytest

from benchmarks.level_set_scenes import PLACES, grain
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.motion.transport import Transport


def test_the_objects_motion_reaches_beyond_it_whatever_the_background_does():
    texture = grain(np.random.default_rng(0), 2)

    def view(time):
        offsets = PLACES - 64 - 64j - time * (3 + 2j)
        image = np.where(np.abs(offsets) < 25, 0.7 + 0.1 * texture(offsets), 0.3 + 0.1 * texture(PLACES + 3 * time))
        return Frame.of(image).view(Grid(0, 0, 1, image.shape))

    reach = np.abs(PLACES - 64 - 64j)
    transport = Transport.between(view(0), view(1), (reach < 23).astype(np.float32), 3)
    assert np.abs(transport.arriving()[reach < 35] - (2, 3)).mean() < 0.5
    assert transport.affine @ (64, 64, 1) == pytest.approx((66, 67), abs=0.2)
