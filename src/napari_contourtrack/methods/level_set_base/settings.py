"""The settings that mean the same in both level-set filters."""

from pydantic import Field

from napari_contourtrack.methods.published import NETWORK, PaperSettings


class LevelSetSettings(PaperSettings):
    particles: int = Field(50, ge=1, le=1000, description="N: how many outlines are followed at once.")
    network: float = Field(0.0, ge=0, le=10, description=NETWORK)
    detail: int = Field(
        40,
        ge=16,
        le=200,
        description="Samples across the object (√area). Raise it for fine detail; time grows as its square.",
    )
    adaptation: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The share of recent frames in the reference histograms. At 0 they are the keyframe's alone.",
    )
    texture: bool = Field(False, description="Î: also tell the object by the direction of its grain.")
