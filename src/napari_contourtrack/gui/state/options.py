"""How the next run is to track."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.model.training import Training


@dataclass(frozen=True)
class Options:
    """`settings` holds only those that override the preset."""

    method: str = "adaptive"
    preset: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    training: Training = field(default_factory=Training)
    frames: range | None = None
    seed: int = 0

    @classmethod
    def of(cls, project: Project) -> Options:
        frames = None if len(project.frames) == project.shape[0] else project.frames
        options = cls(project.method, project.preset, {}, project.training, frames, project.seed)
        return options.with_settings(project.settings)

    @property
    def resolved(self) -> dict[str, Any]:
        return resolve_settings(self.method, self.preset, self.settings).model_dump(mode="json")

    def suiting_model(self, timeline: Timeline | None) -> Options:
        """With the model's preset in place of a vague one. "video" is the guess for anything that runs through time."""
        model = self.training.model_for_preset(timeline)
        vague = self.preset is None or (self.preset == "video" and model and model.suits("video"))
        return replace(self, preset=model.preset) if model and model.preset and vague else self

    def with_settings(self, settings: Mapping[str, Any]) -> Options:
        given = replace(self, settings=settings).resolved
        form = {"published": True} if given.get("published") else {}  # which brings usual values of its own
        usual = replace(self, settings=form).resolved
        return replace(self, settings=form | {name: value for name, value in given.items() if value != usual[name]})
