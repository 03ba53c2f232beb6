"""The settings of `adaptive`. The weights were tuned on the cases named in the benchmarks."""

from typing import Any

from pydantic import Field

from napari_contourtrack.methods.protocol import Settings


class AdaptiveSettings(Settings):
    detail: int = Field(
        48, ge=16, le=256, description="Samples across the object. Raise it for thin parts; time grows with its square."
    )
    flow_weight: float = Field(
        0.7, ge=0, le=10, description="How firmly the outline stays where optical flow has carried it."
    )
    appearance_weight: float = Field(
        0.5, ge=0, le=10, description="Trust in the colours and texture of the keyframes. Lower it if they change."
    )
    layout_weight: float = Field(
        0.3, ge=0, le=10, description="Trust in where each colour lies within the object. Lower it if the object turns."
    )
    likeness_weight: float = Field(
        0.2, ge=0, le=10, description="Trust in the side on which similar, nearby pixels lay on the frame before."
    )
    background_weight: float = Field(
        0.3, ge=0, le=10, description="Trust in moving against a background that stays. Slices have none: 0."
    )
    shape_weight: float = Field(
        0.05, ge=0, le=10, description="Pull towards the most similar of the keyframes and the training shapes."
    )
    smoothness: float = Field(
        1.5, ge=0, le=20, description="The cost of outline where the image has no edge. Raise it against leaks."
    )
    growth: float = Field(
        -0.5, ge=-5, le=5, description="Raise it if outlines come out too small, lower it if too large."
    )
    steadiness: float = Field(1.0, ge=0, le=5, description="Resistance to a change of area from one frame to the next.")
    size_weight: float = Field(0.2, ge=0, le=10, description="Pull towards the area on the keyframes.")
    tapers: bool = Field(
        False,
        description="An object that fades has come to its end, as in slices. Otherwise it is hidden, and is looked for.",
    )


PRESETS: dict[str, dict[str, Any]] = {
    "video": {
        "detail": 56,
        "flow_weight": 0.42,
        "appearance_weight": 0.55,
        "layout_weight": 0.24,
        "likeness_weight": 0,
        "background_weight": 0.42,
        "shape_weight": 0,
        "smoothness": 0.9,
        "growth": -0.55,
        "steadiness": 2.4,
        "size_weight": 0,
    },
    "slices": {
        "detail": 40,
        "flow_weight": 1.0,
        "appearance_weight": 0.2,
        "layout_weight": 0.37,
        "likeness_weight": 0.45,
        "background_weight": 0,
        "shape_weight": 0.05,
        "smoothness": 2.5,
        "growth": -0.5,
        "steadiness": 0,
        "size_weight": 0.4,
        "tapers": True,
    },
    "satellite": {
        "detail": 40,
        "flow_weight": 0.3,
        "appearance_weight": 1,
        "layout_weight": 0.3,
        "likeness_weight": 0,
        "background_weight": 0,
        "shape_weight": 0.3,
        "smoothness": 1.5,
        "growth": 0,
        "steadiness": 0,
        "size_weight": 2,
    },
}
