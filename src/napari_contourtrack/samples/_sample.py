"""What a sample holds."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.series import Series
from napari_contourtrack.model.stack import Stack


@dataclass(frozen=True, eq=False)
class Sample:
    """All that `track(sample.stack, sample.outlines, preset=sample.preset)` needs.

    Attributes:
        outlines: The first outline, as {frame: {object: outline}}.
        truth: The right labels of a generated scene, as (frames, rows, columns). None for real data.
        parents: The mother of each label in `truth` that came from a division.
    """

    title: str
    stack: Stack
    outlines: dict[int, dict[int, Outline]]
    preset: str
    truth: np.ndarray | None = None
    parents: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SeriesSample:
    """All that `track_volumes(sample.series, sample.outlines, preset=sample.preset)` needs.

    Attributes:
        outlines: The first outlines, as {(time, slice): {object: outline}}.
        truth: The right labels, as (times, slices, rows, columns).
    """

    title: str
    series: Series
    outlines: dict[tuple[int, int], dict[int, Outline]]
    preset: str
    truth: np.ndarray
