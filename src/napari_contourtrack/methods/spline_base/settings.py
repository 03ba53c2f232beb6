"""The settings that all B-spline methods have."""

from pydantic import Field

from napari_contourtrack.methods.published import PaperSettings
from napari_contourtrack.spline.fit import LEAST_POINTS, MOST_POINTS


class SplineSettings(PaperSettings):
    """Lengths are in samples: an object is resampled so that the square root of its area is 64 of them."""

    control_points: int | None = Field(
        None,
        ge=LEAST_POINTS,
        le=MOST_POINTS,
        description="Control points in all (L). Unset, one every 5 samples of outline. Fewer give a smoother curve.",
    )
    regions: float = Field(
        1.0,
        ge=0,
        le=10,
        description="Weight of how much each side of the outline looks like the object. The paper has none.",
    )
    adaptation: float = Field(
        0.4,
        ge=0,
        le=1,
        description="Share of those looks taken from the last frame, not the keyframe. Raise it if they change fast.",
    )
    edge_width: float = Field(
        1.5, ge=0.5, le=12, description="Standard deviation of the true edge about a particle's curve (σ), in samples."
    )
    clutter: float = Field(
        0.1,
        ge=1e-6,
        le=100,
        description="Chance of missing the true edge times false edges per sample (ψλ). Higher trusts edges less.",
    )
