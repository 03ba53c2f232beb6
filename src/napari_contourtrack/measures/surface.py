"""The smooth, closed surface of an object's voxels, which holds as much as they do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from skimage.measure import marching_cubes, mesh_surface_area

from napari_contourtrack.measures.voxels import Space, Voxels

_BLUR = 0.8  # voxels
_CLEAR = 0.05  # from the level of the surface: no voxel changes sides, so a thin part stays and a fine hole too
_TAUBIN, _ROUNDS = (0.5, -0.53), 15  # a step in and a step out smooth without shrinking (Taubin, SIGGRAPH 1995)
_MARGIN = 3
_CORRECTIONS = 6


@dataclass(frozen=True, eq=False)
class Surface:
    """`faces` index `vertices`, and run anticlockwise as seen from outside."""

    vertices: np.ndarray
    faces: np.ndarray

    @classmethod
    def of(cls, voxels: Voxels, space: Space) -> Surface:
        mask = np.pad(voxels.mask, _MARGIN)
        blurred = ndimage.gaussian_filter(mask.astype(np.float32), _BLUR)
        level = np.where(mask, np.maximum(blurred, 0.5 + _CLEAR), np.minimum(blurred, 0.5 - 1.1 * _CLEAR))
        vertices, faces = marching_cubes(level, 0.5, method="lewiner")[:2]
        smooth = cls(vertices.astype(float), faces)._outwards().smoothed()._holding(int(mask.sum()))
        return smooth.moved_to(space.places(smooth.vertices + voxels.corner - _MARGIN))

    @property
    def area(self) -> float:
        return float(mesh_surface_area(self.vertices, self.faces))

    @property
    def volume(self) -> float:
        corners = self.vertices[self.faces[:, 0]] - self.vertices.mean(axis=0)
        return float(np.sum(corners * self.face_vectors) / 3)

    @property
    def face_vectors(self) -> np.ndarray:
        """Along each face's normal, and as long as its area."""
        first, second, third = self.vertices[self.faces.T]
        return np.cross(second - first, third - first) / 2

    def moved_to(self, vertices: np.ndarray) -> Surface:
        """Its faces still look outwards if the move is a mirroring."""
        return Surface(vertices, self.faces)._outwards()

    def _outwards(self) -> Surface:
        return self if self.volume >= 0 else Surface(self.vertices, self.faces[:, ::-1])

    def smoothed(self) -> Surface:
        """Its vertices must count in voxels."""
        count, vertices = len(self.vertices), self.vertices
        edges = self.faces.ravel(), np.roll(self.faces, 1, axis=1).ravel()
        neighbours = sparse.csr_array((np.ones(self.faces.size), edges), shape=(count, count))
        degrees = np.maximum(neighbours.sum(axis=1), 1)[:, None]
        for step in _TAUBIN * _ROUNDS:
            moved = vertices + step * (neighbours @ vertices / degrees - vertices)
            # Or the surface of a single voxel would fall into a point.
            vertices = np.clip(moved, self.vertices - 0.3, self.vertices + 0.3)
        return Surface(vertices, self.faces)

    def _holding(self, volume: float) -> Surface:
        """Moved along its normals, since a blur takes from all that is convex."""
        normals, surface = np.zeros_like(self.vertices), self
        np.add.at(normals, self.faces, self.face_vectors[:, None])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        for _ in range(_CORRECTIONS):
            step = np.clip((volume - surface.volume) / surface.area, -0.25, 0.25)
            surface = Surface(surface.vertices + step * normals, self.faces)
        return surface
