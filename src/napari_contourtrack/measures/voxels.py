"""An object's voxels in a box around it, and where those lie."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_erosion

from napari_contourtrack.axes.placement import Placement, placement_of
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.ruler import spelt
from napari_contourtrack.model.outline import Outline, bounds, pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack


@dataclass(frozen=True, eq=False)
class Voxels:
    """`corner` is the (frame, row, column) of the mask's first voxel."""

    mask: np.ndarray
    corner: np.ndarray

    @classmethod
    def of(cls, outlines: Mapping[int, Outline], shape: tuple[int, ...]) -> Voxels | None:
        """From regions by frame, on frames of `shape`. None if they hold no pixel."""
        if not outlines:
            return None
        box, first = Window.covering(map(bounds, outlines.values())), min(outlines)
        mask = np.zeros((max(outlines) - first + 1, *box.shape), bool)
        for frame, outline in outlines.items():
            window, pixels = pixels_of(outline, shape)
            if not window.empty:
                mask[frame - first][window.within(box)] = pixels
        return cls(mask, np.array([first, box.top, box.left])) if mask.any() else None

    @property
    def indices(self) -> np.ndarray:
        return np.argwhere(self.mask) + self.corner

    @property
    def border(self) -> np.ndarray:
        """The indices of the voxels that share a face with the outside."""
        return np.argwhere(self.mask & ~binary_erosion(self.mask)) + self.corner


@dataclass(frozen=True, eq=False)
class Space:
    """Where the voxels of a volume lie. Unless all three steps are known lengths, it counts in voxels."""

    placement: Placement | None

    @classmethod
    def of(cls, stack: Stack) -> Space:
        placement = placement_of(stack)
        return cls(placement if placement.unit and all(placement.known) else None)

    @property
    def unit(self) -> str:
        """As column names spell it."""
        return spelt(self.placement.unit or "") if self.placement else "px"

    def places(self, indices: np.ndarray) -> np.ndarray:
        """As (x, y, z)."""
        return self.placement.geometry.to_world(indices) if self.placement else np.array(indices[..., ::-1], float)

    def sizes(self, indices: np.ndarray) -> np.ndarray:
        """The volume of each of these voxels."""
        sizes = np.ones(len(indices))
        if self.placement:
            sizes *= abs(np.linalg.det(self.placement.affine[:3, :3]))
            for axis in range(3):
                widths = self.placement.widths(axis)
                sizes *= 1 if widths is None else widths[indices[:, axis]]
        return sizes


def regions_of(project: Project) -> dict[int, dict[int, Outline]]:
    """By object and frame. An open curve is none."""
    regions: dict[int, dict[int, Outline]] = {obj: {} for obj in project.objects}
    for frame in project.records:
        for obj, record in project.records[frame].items():
            if record.outline and record.outline.closed and obj in regions:
                regions[obj][frame] = record.outline
    return regions
