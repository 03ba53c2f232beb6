"""The settings of `spline-condensation` and `spline-metropolis`."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from napari_contourtrack.methods.spline_base.settings import SplineSettings

ShapeSpace = Literal["free", "affine", "training"]
_SPACE = (
    "How a particle may change (W): each control point freely, affinely, or affinely and as the training shapes do."
)
_ADDITIONS_OFF: dict[str, Any] = {"flow": False, "regions": 0, "stiffness": 0}


class FilterSettings(SplineSettings):
    noise: float = Field(
        2.0, gt=0, le=30, description="How far a control point strays from its prediction in one frame (σ), in samples."
    )
    stiffness: float = Field(
        2.0,
        ge=0,
        le=1000,
        description="How strongly neighbouring control points stray together. 0 is the paper's form.",
    )
    flow: bool = Field(
        True, description="Predict by optical flow. Off, the prediction is the last frame, as in the paper."
    )


class CondensationSettings(FilterSettings):
    as_published: ClassVar[Mapping[str, Any]] = _ADDITIONS_OFF

    particles: int = Field(200, ge=1, le=5000, description="Number of particles (N).")
    shape_space: ShapeSpace = Field("affine", description=_SPACE)


class MetropolisSettings(FilterSettings):
    as_published: ClassVar[Mapping[str, Any]] = _ADDITIONS_OFF | {"particles": 12, "noise": 3.0, "clutter": 0.01}

    particles: int = Field(8, ge=1, le=5000, description="Number of particles (N). The paper has 12.")
    shape_space: ShapeSpace = Field("free", description=_SPACE)
    sweeps: int = Field(
        4,
        ge=0,
        le=200,
        description="Metropolis updates of every control point per frame (it). 0 is plain Condensation.",
    )


PRESETS: dict[str, dict[str, Any]] = {"video": {"adaptation": 0.0}, "slices": {"adaptation": 0.7}, "satellite": {}}
