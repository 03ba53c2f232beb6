"""What has been learnt from a lab's finished stacks, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.presets import traits_of

ANY_OBJECT = 0  # stands for all ids where objects are all of one kind, as cells are
MOST_OBJECTS = 32
FIRST_BASE = "step"  # the network of the models that name none

Weights = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class LearntNetwork:
    """The shipped network of the id `base`, with other weights for one object."""

    base: str
    weights: Weights


@dataclass(frozen=True)
class Scores:
    """One object's mean Dice on the data that was held back."""

    without: float
    with_model: float


@dataclass(frozen=True, eq=False)
class Learnt:
    """
    Attributes:
        shapes: By object, a sample of its outlines.
        weights: The step network's, for all objects. Empty if learning did not help.
        offsets: By object, what it adds to some of these: a row for tracking backwards, and one for forwards.
        calibration: The offset and the slope that bring the logit of the confidence to the user's data.
        stacks: How many it has learnt from. With one, frames were held back, and not whole stacks.
        base: The id of the shipped network that the weights are for.
    """

    preset: str | None
    stacks: int
    shapes: Mapping[int, tuple[Outline, ...]]
    weights: Weights = field(default_factory=dict)
    offsets: Mapping[int, Weights] = field(default_factory=dict)
    calibration: tuple[float, float] = (0.0, 1.0)
    scores: Mapping[int, Scores] = field(default_factory=dict)
    base: str = FIRST_BASE

    def shapes_of(self, obj: int) -> tuple[Outline, ...]:
        return self.shapes.get(obj) or self.shapes.get(ANY_OBJECT, ())

    def suits(self, preset: str | None) -> bool:
        """How an object changes through slices says nothing of how it moves through time."""
        return self.preset is None or bool(traits_of(preset).slices) == traits_of(self.preset).slices

    def knows(self, obj: int) -> bool:
        return bool(self.shapes_of(obj))

    def network(self, obj: int, direction: int) -> LearntNetwork | None:
        return self._networks.get((ANY_OBJECT if ANY_OBJECT in self.offsets else obj, direction > 0))

    @cached_property
    def _networks(self) -> dict[tuple[int, bool], LearntNetwork]:
        return {
            (obj, forwards): LearntNetwork(
                self.base,
                {**self.weights, **{name: self.weights[name] + rows[int(forwards)] for name, rows in offsets.items()}},
            )
            for obj, offsets in self.offsets.items()
            for forwards in (False, True)
        }
