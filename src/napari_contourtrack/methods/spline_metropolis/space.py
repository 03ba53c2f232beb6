"""Shape spaces: the control points that a particle may take, C = W x + C₀."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.methods.spline_base.shapes import affine_steps, main_landmarks, main_ring
from napari_contourtrack.priors.landmarks import as_complex, as_points, similarity
from napari_contourtrack.priors.subspace import Subspace, spread_over
from napari_contourtrack.spline.curve import Spline

_MODE_NOISE = 0.3  # standard deviations of a mode per frame, at most
_PULL = 1.0  # the squared misfit, in samples, that is worth one standard deviation of a mode


@dataclass(frozen=True, eq=False)
class Space:
    """Affine images of the `template` (C₀), to which the training shapes' `modes` may be added.

    Both are complex, as in `priors.landmarks`. The modes turn and grow with the object.
    """

    template: np.ndarray
    modes: np.ndarray

    @classmethod
    def of(cls, spline: Spline, examples: list[list[np.ndarray]]) -> Space:
        """With no examples the space is the affine one."""
        template, main = as_complex(spline.points), main_ring(spline.rings())
        own = slice(*spline.basis(1).starts[main : main + 2])
        shapes = main_landmarks(spline, examples)
        subspace = Subspace.of(shapes)
        rows = spread_over(np.vstack([shapes[0], subspace.mean, subspace.modes]), spline.counts[main], spline.closed)
        pose, _ = similarity(rows[0], template[own])
        template[own] += pose * (rows[1] - rows[0])
        modes = np.zeros((len(subspace.modes), len(template)), complex)
        modes[:, own] = pose * rows[2:]
        return cls(template, modes)

    def diffused(self, curves: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
        """The nearest members of the space to (curves, control points, 2), each after a random step within it."""
        shapes = as_complex(curves)
        modes = similarity(self.template, shapes.mean(axis=0))[0] * self.modes
        directions = np.vstack([as_complex(affine_steps(as_points(self.template))), modes])
        # The tiny ridge is for a straight curve, which says nothing of the stretch across it.
        gram = (directions @ directions.conj().T).real + np.diag(np.r_[np.full(6, 1e-9), np.full(len(modes), _PULL)])
        amounts = np.linalg.solve(gram, (directions.conj() @ shapes.T).real).T
        sizes = np.sqrt(np.mean(np.abs(modes) ** 2, axis=1))
        widths = np.r_[np.full(6, noise), noise / np.maximum(sizes, noise / _MODE_NOISE)]
        return as_points(rng.normal(amounts, widths) @ directions)
