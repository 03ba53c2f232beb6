"""Part the clips into those to learn from and those to try the outcome on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.networks.clip import Clip

FOLDS = 2
FEWEST_FRAMES = 4  # labelled ones, of a lone stack: each fold holds back one, and learns from the rest

_STACKS_PER_HELD = 5
_RUNS = 8  # into which a lone stack's labelled frames are cut. Each fold holds back two.


@dataclass(frozen=True, eq=False)
class Fold:
    """The clips to learn from, and pairs of a clip and those of its frames that were not shown."""

    shown: list[Clip]
    held_back: list[tuple[Clip, np.ndarray]]


def folds_of(clips: Sequence[Clip], rng: np.random.Generator) -> list[Fold]:
    """What one fold holds back, the other learns from."""
    stacks = rng.permutation(sorted({clip.stack for clip in clips}))
    if len(stacks) == 1:
        return [_by_frames(clips, fold) for fold in range(FOLDS)]
    return [_by_stacks(clips, set(stacks[fold::_STACKS_PER_HELD])) for fold in range(FOLDS)]


def _by_stacks(clips: Sequence[Clip], held: set[int]) -> Fold:
    return Fold(
        [clip for clip in clips if clip.stack not in held],
        [(clip, np.isfinite(clip.areas)) for clip in clips if clip.stack in held],
    )


def _by_frames(clips: Sequence[Clip], fold: int) -> Fold:
    parted = Fold([], [])
    for clip in clips:
        labelled, held = np.flatnonzero(clip.areas > 0), np.zeros(len(clip.areas), bool)
        if len(labelled) >= FEWEST_FRAMES:
            others = labelled[labelled != np.nanargmax(clip.areas)]  # tracking starts from the widest
            for run in np.array_split(others, min(_RUNS, len(others)))[2 * fold :: 2 * FOLDS]:
                held[run] = True
        parted.shown.append(replace(clip, areas=np.where(held, np.nan, clip.areas)))
        if held.any():
            parted.held_back.append((clip, held))
    return parted
