"""The settings of `level-set-flow`, with the symbols of Avenel, Mémin and Pérez."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from napari_contourtrack.methods.level_set_base.settings import LevelSetSettings

SHARPNESS = 20.0


class FlowSettings(LevelSetSettings):
    # The flow moves an outline half of the way, so photometry must be strong enough for the rest.
    as_published: ClassVar[Mapping[str, Any]] = {
        "network": 0,
        "adaptation": 0,
        "drift": "blended",
        "photometry": 0.25,
        "normal_noise": 0.03,
        "tangential_noise": 0.04,
        "noise_length": 0,
        "noise_from_data": False,
        "lost_noise": 0,
    }

    drift: Literal["carried", "blended", "photometric"] = Field(
        "carried",
        description="w: 'carried' follows the whole optical flow and corrects it by photometry; "
        "'blended' fades from one to the other by β; 'photometric' uses no flow.",
    )
    photometry: float = Field(
        0.05,
        ge=0,
        le=0.5,
        description="The weight of ∂F: how far it can move the outline per frame, as a share of √area.",
    )
    flow_smoothing: float = Field(
        0.06, gt=0, le=1, description="The width over which the flow v is averaged, as a share of √area."
    )
    normal_noise: float = Field(
        0.02, ge=0, le=0.2, description="σ₁: noise across the outline per frame, as a share of √area."
    )
    tangential_noise: float = Field(
        0.025, ge=0, le=0.2, description="σ₂: noise along the outline, which smooths it, as a share of √area."
    )
    noise_length: float = Field(
        0.3,
        ge=0,
        le=10,
        description="How far along the outline B₁ stays alike, as a share of √area. At 0 one B₁ moves it all.",
    )
    noise_from_data: bool = Field(
        True, description="Scale σ₁ by the local doubt in the flow, and σ₂ by how alike object and background look."
    )
    lost_noise: float = Field(
        2.0,
        ge=0,
        le=10,
        description="How much σ₁ grows as the object is lost. At 0 a lost object is not searched for.",
    )
    sharpness: float = Field(
        SHARPNESS,
        ge=0,
        le=1000,
        description="λ: how strongly particles are preferred for their histogram, and by the network. At 0 none is.",
    )
    between_frames: int = Field(0, ge=0, le=15, description="How many outlines to keep between each two frames.")


PRESETS: dict[str, dict[str, Any]] = {
    "video": {},
    "cine": {"network": 1},
    "slices": {"network": 1},
    "satellite": {},
}
