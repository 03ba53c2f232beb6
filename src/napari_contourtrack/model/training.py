"""What a tracker is told beside its keyframes: example shapes, and a model that was learnt from finished stacks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from napari_contourtrack.model.learnt import ANY_OBJECT, Learnt
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.timeline import Timeline


@dataclass(frozen=True)
class Training:
    """The shapes are outlines at any size and place: `shared` by all objects, and each object's `own`."""

    shared: tuple[Outline, ...] = ()
    own: Mapping[int, tuple[Outline, ...]] = field(default_factory=dict)
    model: Learnt | None = None

    def of(self, obj: int) -> tuple[Outline, ...]:
        """The shapes that were given as such, without the model's."""
        return self.shared + self.own.get(obj, ())

    def matched(self, names: Mapping[int, str]) -> Training:
        """With its model's objects under the ids that have their names."""
        return replace(self, model=self.model.matched(names)) if self.model else self

    def model_for_preset(self, timeline: Timeline | None) -> Learnt | None:
        """The model, if its preset stands in where none is named. It says nothing of how volumes go through time."""
        return None if timeline else self.model

    def shapes_only(self) -> Training:
        """With the model's shapes in place of the model."""
        learnt = dict(self.model.shapes) if self.model else {}
        shared = self.shared + learnt.pop(ANY_OBJECT, ())
        return Training(shared, {obj: self.own.get(obj, ()) + learnt.get(obj, ()) for obj in {**self.own, **learnt}})
