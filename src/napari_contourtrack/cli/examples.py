"""The outlined cells of one position, from which the others of a batch start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.series import open_for
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.pairing import Pair
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline


@dataclass(frozen=True, eq=False)
class Examples:
    image: np.ndarray
    outlines: Mapping[int, Outline]

    @classmethod
    def of(cls, named: Path, pairs: Sequence[Pair], options: Options) -> Examples:
        """Of the `named` stack, the frame with the most outlines."""
        found = [pair for pair in pairs if named.name in (pair.stack.name, pair.name)]
        if not (found and found[0].has_files):
            raise ContourTrackError(f"{named} is no stack of this batch with outlines. Give --like one that is.")
        stack = open_for(found[0].stack, options).along(options.axis)
        if stack.geometry.timeline:
            raise ContourTrackError("Similar cells are found in 2-D films. Leave --like out, and outline each series.")
        keyframes = read_outlines(found[0].outlines()[0], stack, frame=options.frame)
        drawn = {frame: {obj: each for obj, each in own.items() if each} for frame, own in keyframes.items()}
        frame = max(drawn, key=lambda frame: len(drawn[frame]))
        return cls(np.asarray(stack.data[frame]), drawn[frame])
