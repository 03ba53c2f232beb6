"""The settings of `level-set-prior`, with the symbols of Rathi, Vaswani and Tannenbaum."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from napari_contourtrack.methods.level_set_base.settings import LevelSetSettings

SHARPNESS = 100.0


class PriorSettings(LevelSetSettings):
    as_published: ClassVar[Mapping[str, Any]] = {
        "network": 0,
        "appearance": "gaussian",
        "motion": "random-walk",
        "pose": "rigid",
        "pose_noise": 0.06,
        "own_shape": 0,
        "shape_weight": 1.0,
        "evolution_steps": 14,
    }

    prior: Literal["lle", "pca", "none"] = Field(
        "lle", description="Φ̄: a mix of the nearest training shapes, their principal components, or no shape prior."
    )
    neighbours: int = Field(2, ge=1, le=20, description="k: how many training shapes the LLE prior mixes.")
    modes: int = Field(10, ge=1, le=100, description="m: how many principal components the PCA prior keeps.")
    own_shape: float = Field(
        0.6, ge=0, le=1, description="p₀: the share of a particle's own shape in its prediction. At 0 it has none."
    )
    shape_weight: float = Field(0.4, ge=0, le=10, description="β_s: how strongly the outline is pulled towards Φ̄.")
    least_trust: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Raise it to hold shape and size against the image, as behind an occluder. "
        "At 0 the training shapes must first prove to fit.",
    )
    statistics_weight: float = Field(
        0.1,
        ge=0,
        le=100,
        description="β_pf: how strongly predicted means and variances are kept. About 10 stops leaks.",
    )
    appearance: Literal["histogram", "gaussian"] = Field(
        "histogram", description="E_image: compare histograms, or one mean and variance per side and channel."
    )
    motion: Literal["flow", "random-walk"] = Field(
        "flow", description="Whether the pose T is predicted by optical flow, or by its noise alone."
    )
    pose: Literal["rigid", "affine"] = Field(
        "affine", description="T: shift, turn and scale; or stretch and shear as well."
    )
    pose_noise: float = Field(0.02, ge=0, le=1, description="σ_T: noise in the place per frame, as a share of √area.")
    shape_noise: float = Field(
        0.04,
        ge=0,
        le=0.1,
        description="ε: noise across the outline, for the network to choose from, as a share of √area.",
    )
    rigid_steps: int = Field(3, ge=0, le=20, description="L_r: steps that move a particle's pose towards the image.")
    evolution_steps: int = Field(
        8, ge=0, le=100, description="L_d: steps that deform a particle. More of them trust the image more."
    )
    smoothness: float = Field(0.5, ge=0, le=10, description="ν: the price of the outline's length.")
    sharpness: float = Field(
        SHARPNESS,
        ge=0,
        le=10_000,
        description="1/σ_tot²: how strongly particles are preferred for low energy, and by the network.",
    )
    shape_change: float = Field(
        0.02, gt=0, le=1, description="σ_φ²: the expected change of shape per frame, as a share of √area."
    )
    best_shape_weight: float = Field(
        1.0, ge=0, le=100, description="a: the weight of nearness to the last frame's best (MAP) shape."
    )


# In video an object shows new sides and passes through shade, so its statistics do not last.
PRESETS: dict[str, dict[str, Any]] = {
    "video": {"statistics_weight": 0, "adaptation": 0.15, "smoothness": 0.2},
    "cine": {"statistics_weight": 0, "adaptation": 0.25, "network": 1},
    "slices": {"network": 1},
    "satellite": {},
}
