"""What a click means where no learned weights are to be used: the region around it, up to the image's edges."""

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block, Triple
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import Point

_FIRM = 4.0  # log-odds
_ALIKE = 0.5  # of the difference between the click's brightness and the usual one on its present side
_NECK = 0.5  # of the click's depth in its region: the region is cut where it is thinner
_DEEPEST = 6.0  # samples


def flooded(block: Block, inputs: np.ndarray, point: Point) -> np.ndarray:
    """Log-odds that differ from the estimate in what is joined to the click, on the wrong side, and looks as it does.

    Args:
        inputs: As for the block network, whose scale of brightness serves here too.
    """
    sign, at, spacing = 1 if point.inside else -1, block.sample_at(point.voxel), np.array([block.aspect, 1, 1])
    estimate, outlines, clicks = inputs[[network.ESTIMATE, network.OUTLINES, network.CLICKS]]
    grey = ndimage.gaussian_filter(inputs[0], 0.9 / np.maximum(spacing, 0.5) ** 2)
    wrong = (sign * estimate < 0) & (sign * outlines >= 0) & (sign * clicks > -0.3)
    wrong[at] = True

    # The object's own brightness is 0 on this scale.
    contrast = abs(grey[at] - (np.median(grey[wrong]) if point.inside else 0))
    noise = 4 * np.median(np.abs(np.diff(grey, axis=2)))
    alike = wrong & (np.abs(grey - grey[at]) <= max(_ALIKE * contrast, noise))
    region = _part_at(alike | (ndimage.binary_closing(alike, np.ones((1, 3, 3))) & wrong), at)
    region = _without_necks(region, at, spacing)
    if contrast <= noise and (point.inside or (region & ndimage.binary_dilation(outlines > 0.3)).any()):
        region &= _ball(wrong, at, spacing)
    # The voxels along the region's border are mixtures, and so look like neither side.
    region = ndimage.binary_dilation(region, np.ones((1, 3, 3))) & wrong if not point.inside else region
    return np.where(region, sign * _FIRM, _FIRM * estimate).astype(np.float32)


def _without_necks(region: np.ndarray, at: Triple, spacing: np.ndarray) -> np.ndarray:
    if region.all():
        return region
    depth = ndimage.distance_transform_edt(region, spacing)
    neck = _NECK * min(depth[at], _DEEPEST)
    return np.asarray(region & (ndimage.distance_transform_edt(~_part_at(depth > neck, at), spacing) <= neck + 1.5))


def _ball(wrong: np.ndarray, at: Triple, spacing: np.ndarray) -> np.ndarray:
    """Where no edge bounds an error, only the click's depth in it tells its size."""
    rows, columns = np.nonzero(~wrong[at[0]])
    depth = np.hypot(rows - at[1], columns - at[2]).min(initial=_DEEPEST)
    offsets = (np.moveaxis(np.indices(wrong.shape), 0, -1) - at) * spacing
    return np.asarray(np.linalg.norm(offsets, axis=-1) <= 1.3 * depth + 0.5)


def _part_at(mask: np.ndarray, at: Triple) -> np.ndarray:
    parts = ndimage.label(mask)[0]
    return np.asarray(parts == parts[at])
