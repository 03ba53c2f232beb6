"""Whether a frame is a weather satellite's, and whether it shows a cyclone."""

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.tracking.domains.storms.clouds import Clouds

_LEAST_SCORE = 0.6  # a sheared typhoon reaches this, and squall lines do not
_LEAST_SIDE = 64
_LINE_SHARE = 0.5  # of a row or column, that a line of a graticule outshines: it vanishes over bright cloud
_LINE_CONTRAST = 12  # grey levels


def has_graticule(picture: np.ndarray) -> bool:
    """Whether lines of latitude and longitude are burnt into a grey picture of bytes, as agencies publish them."""
    if min(picture.shape[:2]) < _LEAST_SIDE or (picture[..., 0] != picture[..., 1]).mean() > 0.1:
        return False
    grey = picture.mean(axis=2, dtype=np.float32)
    for plane in (grey, grey.T):
        on_line = (plane[2:-2] - np.maximum(plane[:-4], plane[4:]) > _LINE_CONTRAST).mean(axis=1) > _LINE_SHARE
        if ndimage.label(on_line)[1] < 2:
            return False
    return True


def spiral_score(image: np.ndarray, pixel_km: float, cold_is_high: bool) -> float:
    """Of the place on a whole frame that looks most like a storm's centre."""
    clouds = Clouds(np.full(2, pixel_km), Levels.of(np.atleast_3d(image)[::2, ::2]), cold_is_high)
    signs = clouds.centre_signs(Frame.of(image), np.array([(0, 0), image.shape[:2]]))
    return float((signs.cold_cloud.values + signs.eye.values).max())


def shows_cyclone(image: np.ndarray, pixel_km: float, cold_is_high: bool) -> bool:
    return min(image.shape[:2]) >= _LEAST_SIDE and spiral_score(image, pixel_km, cold_is_high) >= _LEAST_SCORE
