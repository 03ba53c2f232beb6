"""What has been learnt from a lab's finished stacks, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.presets import traits_of

ANY_OBJECT = 0  # stands for all ids where objects are all of one kind, as cells are
MOST_OBJECTS = 32
FIRST_BASE = "step"  # the network of the models that name none

Weights = Mapping[str, np.ndarray]
Value = TypeVar("Value")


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


@dataclass(frozen=True)
class Usual:
    """What an object was like in the stacks that were learnt from.

    Attributes:
        sizes: The least and the most, in the finder's samples: of a solid, or through time of one frame's outline.
        place: Its mean centre, in shares of the stack's frames, rows and columns.
    """

    sizes: tuple[float, float]
    place: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Finder:
    """A network that finds a few objects of like size with no outline.

    Attributes:
        objects: The object of each of the network's outputs.
        usual: For each of these.
        steps: How far apart it looks at a stack, in frames and in pixels.
        metres: The same two as lengths, where those were known.
    """

    objects: tuple[int, ...]
    usual: tuple[Usual, ...]
    steps: tuple[float, float]
    metres: tuple[float | None, float | None]
    network: LearntNetwork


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
        names: Of the objects that had one.
        finders: There are none for cells, nor in a model of format 1.
        block: The block network, if it has been adapted to the objects.
        revised: The objects whose tracked slices that network improves, each with a calibration of its own.
            For the others it only answers clicks.
    """

    preset: str | None
    stacks: int
    shapes: Mapping[int, tuple[Outline, ...]]
    weights: Weights = field(default_factory=dict)
    offsets: Mapping[int, Weights] = field(default_factory=dict)
    calibration: tuple[float, float] = (0.0, 1.0)
    scores: Mapping[int, Scores] = field(default_factory=dict)
    base: str = FIRST_BASE
    names: Mapping[int, str] = field(default_factory=dict)
    finders: tuple[Finder, ...] = ()
    block: LearntNetwork | None = None
    revised: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @property
    def helped(self) -> bool:
        return bool(self.weights or self.block)

    def matched(self, names: Mapping[int, str]) -> Learnt:
        """This model for objects of these names. One that has a name both here and there goes by it, and not its id."""
        return self._renumbered(self._own_ids(names))

    def with_ids_for(self, names: Mapping[int, str]) -> Learnt:
        """As `matched`, but an object whose id has another name there gets a free id, and so is kept."""
        own = self._own_ids(names)
        displaced = [known for known in self.shapes if known not in own.values()]
        return self._renumbered(own | dict(enumerate(displaced, max(0, *names, *own) + 1)))

    def _renumbered(self, own: Mapping[int, int]) -> Learnt:
        if own == {obj: obj for obj in self.shapes}:
            return self

        def renumbered(by_object: Mapping[int, Value]) -> dict[int, Value]:
            return {obj: by_object[known] for obj, known in own.items() if known in by_object}

        ids = {known: obj for obj, known in own.items()}
        return replace(
            self,
            shapes=renumbered(self.shapes),
            offsets=renumbered(self.offsets),
            scores=renumbered(self.scores),
            names=renumbered(self.names),
            revised=renumbered(self.revised),
            finders=tuple(
                replace(each, objects=tuple(ids[known] for known in each.objects))
                for each in self.finders
                if {*each.objects} <= {*ids}
            ),
        )

    def _own_ids(self, names: Mapping[int, str]) -> dict[int, int]:
        """For each id in the user's work, the id that the model has for that object."""
        by_name = {name.casefold(): known for known, name in self.names.items()}
        own = {obj: by_name[name.casefold()] for obj, name in names.items() if name.casefold() in by_name}
        own |= {obj: obj for obj, name in names.items() if name.casefold() == self.names.get(obj, "").casefold()}
        for known in self.shapes:
            named_otherwise = known in names and known in self.names
            if known not in own and known not in own.values() and not named_otherwise:
                own[known] = known
        return dict(sorted(own.items()))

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
