"""The settings of `spline-cues`."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from napari_contourtrack.methods.published import NETWORK
from napari_contourtrack.methods.spline_base.settings import SplineSettings


class CuesSettings(SplineSettings):
    as_published: ClassVar[Mapping[str, Any]] = {
        "network": 0,
        "regions": 0,
        "velocity": "intensity",
        "stiffness": 0,
        "template": 1.0,
        "regulation": 1,
        "shape_memory": 1,
        "particles": 200,
        "noise": 1.5,
    }

    particles: int = Field(64, ge=1, le=5000, description="Number of particles (J).")
    network: float = Field(0.0, ge=0, le=10, description=NETWORK)
    sharpness: float = Field(
        1.0, ge=0, le=100, description="The power of the likelihoods that weigh the particles. At 0 all count alike."
    )
    noise: float = Field(
        1.0, gt=0, le=30, description="How far the object strays from its predicted place (U), in samples."
    )
    velocity: Literal["flow", "intensity"] = Field(
        "flow",
        description="What predicts the motion (v): optical flow, or the paper's regression on intensities.",
    )
    reach: float = Field(
        8.0, ge=1, le=16, description="Half the length of the shortest normal line (L_min / 2), in samples."
    )
    stiffness: float = Field(
        1.0,
        ge=0,
        le=100,
        description="How strongly neighbouring lines agree. At 0 each takes its own best place, as in the paper.",
    )
    edges: float = Field(
        1.0, ge=0, le=10, description="Weight of the gradient's magnitude and orientation. The paper's is 1."
    )
    foreground: float = Field(
        1.0, ge=0, le=10, description="Weight of the background model, where it applies. The paper's is 1."
    )
    deformation: float = Field(
        3.0,
        ge=0.3,
        le=30,
        description="How far the outline deforms in one frame: the width of the template A_Q, in samples.",
    )
    template: float = Field(
        4.0,
        ge=0,
        le=20,
        description="Weight of the template of drawn and training shapes (a, on A_S). 0 leaves it out.",
    )
    regulation: float = Field(
        0.5,
        ge=0,
        le=1,
        description="How firmly the outline is held to the shape subspace. 1 is the paper's projection.",
    )
    shape_memory: float = Field(
        0.95,
        ge=0.5,
        le=1,
        description="Weight of the old subspace when a tracked shape is merged in (β). 1 never changes it.",
    )


PRESETS: dict[str, dict[str, Any]] = {
    "video": {"adaptation": 0.0},
    "cine": {"adaptation": 0.0, "network": 1},
    "slices": {"adaptation": 0.7, "template": 1.0, "foreground": 0.0, "network": 1},
    "satellite": {"adaptation": 0.8, "regions": 0.3, "deformation": 1.5, "foreground": 0.0},
}
