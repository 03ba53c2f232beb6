"""The times of a sequence file, which PLUS and 3D Slicer write as MetaImage or NRRD with fields for each frame."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.model.geometry import Kind


def sequence_axis(header: Mapping[str, Any], count: int) -> Axis | None:
    """None if the header has no fields of frames."""
    fields = {key.lower(): value for key, value in header.items() if key.lower().startswith("seq_frame")}
    if not fields:
        return None
    with suppress(KeyError, ValueError):
        seconds = np.array([fields[f"seq_frame{frame:04}_timestamp"] for frame in range(count)], np.float64)
        if (np.diff(seconds) > 0).all():
            return Axis("t", Kind.TIME, positions=seconds - seconds[0])
    return Axis("t", Kind.TIME)
