"""The settings of `adaptive`. Their values were tuned on the cases named in the benchmarks."""

from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from napari_contourtrack.methods.protocol import Settings


class AdaptiveSettings(Settings):
    network: float = Field(
        0.75,
        ge=0,
        le=1,
        description="The shipped network's say, against that of all other cues. At 0 no learned weights are used.",
    )
    objectness: float = Field(
        0.5, ge=0, le=1, description="How hard parts are cut off that a click in the object's middle would not select."
    )
    detail: int = Field(
        48, ge=16, le=256, description="Samples across the object. Raise it for thin parts; time grows with its square."
    )
    growth: float = Field(
        -0.6, ge=-5, le=5, description="Raise it if outlines come out too small, and lower it if too large."
    )
    smoothness: float = Field(
        1.8, ge=0, le=20, description="The cost of outline where the image has no edge. Raise it against leaks."
    )
    edge_contrast: float = Field(
        0.6,
        gt=0,
        le=100,
        description="How strong an edge must be, against the mean, to halve that cost. Lower it for fainter edges.",
    )
    steadiness: float = Field(0.8, ge=0, le=5, description="Resistance to a change of area from one frame to the next.")
    stiffness: float = Field(
        0.45, ge=0, le=10, description="How firmly the outline stays where optical flow has carried it, come what may."
    )
    convexity: float = Field(
        0.6, ge=0, le=1, description="How far dents are filled, in an object that was drawn without any."
    )
    adaptation: float = Field(
        0.4,
        ge=0,
        le=1,
        description="How far the surroundings' looks are learnt on the way. At 0 only the keyframes teach.",
    )
    tapers: bool = Field(
        False,
        description="An object that fades has ended, as in slices. Otherwise it is hidden, and is looked for.",
    )
    division: float = Field(
        0.0,
        ge=0,
        le=3,
        description="How readily a cell counts as two. At 0 nothing divides or buds, and no object is new.",
    )
    flow_weight: float = Field(
        1.0, ge=0, le=10, description="Further trust in the carried outline, where the two frames match."
    )
    distance_weight: float = Field(
        0.6, ge=0, le=10, description="Doubt of a change, growing with its distance from the carried outline."
    )
    appearance_weight: float = Field(
        0.35, ge=0, le=10, description="Trust in the colours and texture of the keyframes. Lower it if they change."
    )
    layout_weight: float = Field(
        0.35,
        ge=0,
        le=10,
        description="Trust in where each colour lies within the object. Lower it if the object turns.",
    )
    change_weight: float = Field(
        0.1, ge=0, le=10, description="Trust in a spot looking more, or less, like the object than on the frame before."
    )
    likeness_weight: float = Field(
        0.15, ge=0, le=10, description="Trust in the side on which similar, nearby pixels lay on the frame before."
    )
    background_weight: float = Field(
        0.35, ge=0, le=10, description="Trust in moving against a background that stays. Slices have none."
    )
    shape_weight: float = Field(
        0.05, ge=0, le=10, description="Pull towards the most similar shape among the keyframes and training shapes."
    )
    size_weight: float = Field(0.2, ge=0, le=10, description="Pull towards the area on the keyframes.")


PRESETS: dict[str, dict[str, Any]] = {
    "video": {
        "network": 0.35,
        "objectness": 0,
        "convexity": 0,
        "detail": 64,
        "growth": -0.56,
        "smoothness": 0.9,
        "edge_contrast": 1.5,
        "steadiness": 2.0,
        "stiffness": 0,
        "flow_weight": 0.85,
        "distance_weight": 0.7,
        "appearance_weight": 0.5,
        "layout_weight": 0.3,
        "change_weight": 0,
        "likeness_weight": 0,
        "background_weight": 0.43,
        "shape_weight": 0,
        "size_weight": 0,
    },
    "slices": {
        "network": 0.7,
        "convexity": 0.5,
        "detail": 40,
        "growth": -0.47,
        "smoothness": 5.0,
        "edge_contrast": 0.18,
        "steadiness": 0.0,
        "stiffness": 1.4,
        "tapers": True,
        "flow_weight": 1.2,
        "distance_weight": 0.44,
        "appearance_weight": 0.04,
        "layout_weight": 0.34,
        "change_weight": 0.25,
        "likeness_weight": 0.38,
        "background_weight": 0.0,
        "shape_weight": 0.13,
        "size_weight": 0.5,
    },
    "satellite": {
        "network": 0,
        "convexity": 0,
        "detail": 40,
        "growth": 0.15,
        "smoothness": 1.5,
        "edge_contrast": 3,
        "steadiness": 0,
        "stiffness": 0.6,
        "adaptation": 0,
        "flow_weight": 0,
        "distance_weight": 1,
        "appearance_weight": 1,
        "layout_weight": 0.3,
        "change_weight": 0,
        "likeness_weight": 0,
        "background_weight": 0,
        "shape_weight": 0.4,
        "size_weight": 2,
    },
    "cine": {"network": 0.6, "convexity": 1, "background_weight": 0},
    "cells": {
        "division": 1,
        "network": 0.6,
        "convexity": 0,
        "objectness": 0,  # it would cut off a daughter, or an arm
        "detail": 32,
        "growth": -0.2,
        "background_weight": 0,
        "shape_weight": 0,
    },
}
_SHEET: dict[str, Any] = {"detail": 64, "growth": 0, "network": 0.2}


@dataclass(frozen=True)
class NetworkUse:
    """When and how the network is asked. This follows the preset and is no setting, so that it may change.

    Attributes:
        open_ended: Whether it is also used where no keyframe lies ahead.
        members: How many mirror images it is shown where it is in doubt.
        alone_above: The expected overlap above which it answers without the other cues, which is quicker.
        yields_to_background: Whether the background takes over its say while the camera stands still.
    """

    open_ended: bool = True
    members: int = 4
    alone_above: float = 1.0
    yields_to_background: bool = False


NETWORK_USES: dict[str | None, NetworkUse] = {
    "video": NetworkUse(open_ended=False, members=1, yields_to_background=True),
    "cells": NetworkUse(members=2, alone_above=0.9),
}


def for_learnt(settings: AdaptiveSettings, use: NetworkUse) -> tuple[AdaptiveSettings, NetworkUse]:
    """A learnt network knows its object, and which way up it lies. It needs no rules of thumb or mirror images."""
    return settings.model_copy(update={"objectness": 0, "convexity": 0}), replace(use, open_ended=True, members=1)


def as_for_sheet(settings: AdaptiveSettings) -> AdaptiveSettings:
    """For the front of a sheet of cells. It is fine and faint, and the network has learnt only on whole objects."""
    return AdaptiveSettings(**PRESETS["cells"] | _SHEET | settings.chosen)


def as_for_video(settings: AdaptiveSettings) -> AdaptiveSettings:
    """With the `video` preset's values in place of the defaults. Those that the user has set stay."""
    return AdaptiveSettings(**PRESETS["video"] | settings.chosen)
