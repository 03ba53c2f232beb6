"""How the next run is to track."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from napari_contourtrack.methods import resolve_settings, settings_of
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.presets import Traits, traits_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.model.training import Training


@dataclass(frozen=True)
class Options:
    """`settings` holds only those that the user has set, and `new_cells` counts only for cells."""

    method: str = "adaptive"
    preset: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    training: Training = field(default_factory=Training)
    frames: range | None = None
    seed: int = 0
    heart: Heart = field(default_factory=Heart)
    new_cells: bool = True

    @classmethod
    def of(cls, project: Project) -> Options:
        frames = None if len(project.frames) == project.shape[0] else project.frames
        return cls(
            project.method,
            project.preset,
            settings_of(project).chosen,
            project.training,
            frames,
            project.seed,
            project.heart,
            project.new_objects or not project.traits.cells,
        )

    @property
    def traits(self) -> Traits:
        return traits_of(self.preset)

    @property
    def new_objects(self) -> bool:
        return self.new_cells and self.traits.cells

    @property
    def resolved(self) -> dict[str, Any]:
        return resolve_settings(self.method, self.preset, self.settings).model_dump(mode="json")

    def suiting_model(self, timeline: Timeline | None) -> Options:
        """With the model's preset in place of a vague one. "video" is the guess for anything that runs through time."""
        model = self.training.model_for_preset(timeline)
        vague = self.preset is None or (self.traits.filmed and model and model.suits(self.preset))
        return replace(self, preset=model.preset) if model and model.preset and vague else self

    def with_settings(self, settings: Mapping[str, Any]) -> Options:
        """Checked. One that equals the preset's value stays, since another preset may stand in for this one."""
        return replace(self, settings=resolve_settings(self.method, self.preset, settings).chosen)
