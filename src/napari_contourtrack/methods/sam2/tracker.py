"""The settings of `sam2`, and its tracker, which takes the follower's answers as they are."""

from __future__ import annotations

from typing import Any

import numpy as np
from pydantic import Field as Setting

from napari_contourtrack.cues.sam.follower import DETAIL, Follower, Sighting, Trail
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.protocol import Estimate, Settings, SpanInputs

_EMPTY_SLICES = 2  # in a row, after which a solid has ended


class SamSettings(Settings):
    detail: int = Setting(
        DETAIL,
        ge=128,
        le=1024,
        description="The side of the picture that the network sees, rounded to 32. Time grows faster than its square.",
    )
    carry: int = Setting(
        1,
        ge=0,
        le=10,
        description="For how many frames in a row optical flow may carry the outline, if little changes.",
    )
    search: bool = Setting(True, description="Look over the whole frame for an object that is lost.")

    @property
    def uses_sam2(self) -> bool:
        return True


# A section changes without moving, and what looks like a cell or a cloud elsewhere is another one.
PRESETS: dict[str, dict[str, Any]] = {
    "slices": {"carry": 0, "search": False},
    "cine": {"carry": 0, "search": False},
    "cells": {"search": False},
    "satellite": {"search": False},
}


class SamTracker:
    def __init__(self, settings: SamSettings, inputs: SpanInputs) -> None:
        self._follower = Follower(inputs.keyframes, settings.detail, settings.search, settings.carry)
        self._may_end = bool(inputs.traits.slices) and inputs.goal is None

    def start(self) -> Trail:
        return self._follower.start()

    def step(self, state: Trail, frame: Frame, rng: np.random.Generator) -> tuple[Trail, Estimate]:
        trail = self._follower.follow(state, frame)
        if trail.log_odds is None or trail.last is None:
            ended = self._may_end and trail.missing >= _EMPTY_SLICES
            return trail, Estimate.nothing(Grid.square(trail.box, max(trail.box.shape), 8), ended=ended)
        return trail, Estimate(trail.log_odds, signs=_signs(trail.last))

    def concede(self, state: Trail, kept: Field) -> Trail:
        return state.conceded(kept)


def _signs(found: Sighting) -> dict[str, float]:
    return {"SAM's doubt": 1 - found.overlap, "readings apart": found.apart}
