"""What the values of an infrared picture mean: whether they are kelvin, and which end is cold."""

import numpy as np

COLD_CLOUD_K = 235.0  # the usual bound of deep convective cloud
_COLDEST_K, _WARMEST_K = 150.0, 350.0
_WARM_SURFACE_K = 256.0  # the warm end lies above this, and so above any byte


def in_kelvin(values: np.ndarray) -> bool:
    """Whether values of some stretch of sky are brightness temperatures. A few may be codes for missing ones."""
    if not len(values := values[np.isfinite(values)]):
        return False
    cold, warm = np.percentile(values, (25, 99.5))
    return bool(cold > _COLDEST_K and _WARM_SURFACE_K < warm < _WARMEST_K)


def cold_is_high(sky: np.ndarray, storm: np.ndarray) -> bool:
    """From the values around a storm and within its outline. Most pictures show cold cloud bright; kelvin is low.

    The storm is colder than its surroundings. If its centre lies bare, cold cloud is still the long tail.
    """
    if in_kelvin(sky):
        return False
    sky, storm = (values[np.isfinite(values)].astype(float) for values in (sky, storm))
    return not len(storm) or bool(storm.mean() - sky.mean() + 2 * (sky.mean() - np.median(sky)) >= 0)


def is_infrared(values: np.ndarray) -> bool:
    """Whether the values are kelvin, of both cold cloud and a warm surface."""
    if values.dtype.kind != "f" or not in_kelvin(values):
        return False
    cold, usual = np.nanpercentile(values, (0.5, 75))
    return bool(_COLDEST_K < cold < COLD_CLOUD_K and usual > _WARM_SURFACE_K)
