"""Generated volumes with known truth, in slices one pixel apart."""

import numpy as np
from scipy.ndimage import gaussian_filter

import napari_contourtrack as ct


def ball(shape, centre, radii):
    return (
        sum(
            ((at - middle) / radius) ** 2
            for at, middle, radius in zip(np.indices(shape), centre, np.broadcast_to(radii, 3), strict=True)
        )
        <= 1
    )


def scan_of(contrast, seed=0, noise=6):
    rng = np.random.default_rng(seed)
    ground = 80 + 120 * gaussian_filter(rng.normal(size=contrast.shape), 3)
    return (ground + gaussian_filter(np.asarray(contrast, float), 0.7) + rng.normal(0, noise, contrast.shape)).astype(
        "f4"
    )


def tracked(scan, truth, frame, **options):
    outlines = {frame: truth[frame].astype("u1")}
    return ct.track(scan, outlines, **{"preset": "slices", "spacing": (1, 1, 1), **options})


def mask_of(result, obj=1):
    return np.asarray(result.labels) == obj


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())
