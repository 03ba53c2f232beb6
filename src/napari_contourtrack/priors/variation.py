"""What a set of training shapes teaches, as outlines to look at."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.model.outline import Outline, zero_level
from napari_contourtrack.priors.pca import PcaPrior
from napari_contourtrack.priors.shapes import SIDE, Shapes


@dataclass(frozen=True)
class Variation:
    """All outlines lie in one square of `side` pixels. One is None where nothing is left of the shape.

    Attributes:
        modes: The main ways in which the shapes differ, largest first: the shape 1.5 standard
            deviations to either side of the mean. Equal shapes have none.
    """

    mean: Outline | None
    modes: tuple[tuple[Outline | None, Outline | None], ...]
    side: int = SIDE


def shape_variation(outlines: Sequence[Outline], modes: int = 3) -> Variation:
    """The mean of closed outlines of any size and place, and at most `modes` variations."""
    prior = PcaPrior.learn(Shapes.from_outlines(outlines), modes)
    steps = np.diag(1.5 * prior.deviations)
    less, more = (map(_outline, prior.level_sets(sign * steps)) for sign in (-1, 1))
    return Variation(_outline(prior.mean.level_sets[0]), tuple(zip(less, more, strict=True)))


def _outline(level_set: np.ndarray) -> Outline | None:
    return zero_level(Field(Grid(0, 0, 1, (SIDE, SIDE)), level_set))
