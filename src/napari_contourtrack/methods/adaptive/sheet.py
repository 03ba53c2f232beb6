"""Tell a sheet of cells, as at the side of a wound, from one cell."""

import numpy as np

from napari_contourtrack.model.outline import Outline, bounds, pixels_of

_RIM = 0.15  # of the frame's edge: the least that a sheet lies along
_LEAST_SIDE = 64  # pixels, of its box


def is_sheet(outline: Outline, shape: tuple[int, ...]) -> bool:
    """It is large, and runs out of the frame along much of the edge."""
    if not outline.closed or max(bounds(outline).shape) < _LEAST_SIDE:
        return False
    window, mask = pixels_of(outline, shape)
    rows, columns = np.nonzero(mask)
    on_edge = np.isin(rows + window.top, (0, shape[0] - 1)) | np.isin(columns + window.left, (0, shape[1] - 1))
    return bool(on_edge.sum() > _RIM * 2 * (shape[0] + shape[1]))
