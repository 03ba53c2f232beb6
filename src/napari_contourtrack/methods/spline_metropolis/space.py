"""Shape spaces: the control points that a particle may take, C = W x + C₀."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.methods.spline_common.shapes import main_ring
from napari_contourtrack.priors.landmarks import as_complex, as_points, similarity
from napari_contourtrack.priors.subspace import Subspace, landmarks_of, spread_over
from napari_contourtrack.spline.curve import Spline

_LINEAR_SHARE = 0.35  # of the noise of a shift, for each entry of the linear part at the object's radius
_MODE_NOISE = 0.3  # standard deviations of a mode per frame, at most
_PULL = 0.02  # the misfit, as a share of the radius, that is worth one standard deviation of a mode


@dataclass(frozen=True, eq=False)
class Space:
    """Affine images of the `template` (C₀), to which the training shapes' `modes` may be added.

    Both are complex, as in `priors.landmarks`. The modes turn and grow with the object.
    """

    template: np.ndarray
    modes: np.ndarray

    @classmethod
    def of(cls, spline: Spline, examples: list[np.ndarray]) -> Space:
        """With no examples the space is the affine one."""
        template = as_complex(spline.points)
        if not examples:
            return cls(template, np.zeros((0, len(template)), complex))
        main = main_ring(spline)
        own = slice(*spline.basis(1).starts[main : main + 2])
        shapes = landmarks_of([spline.rings()[main], *examples], spline.closed)
        subspace = Subspace.of(shapes)
        drawn, mean, *ring_modes = spread_over(np.vstack([shapes[0], subspace.mean, subspace.modes]), spline.counts[main], spline.closed)
        pose, _ = similarity(drawn, template[own])
        template[own] += pose * (mean - drawn)
        modes = np.zeros((len(ring_modes), len(template)), complex)
        modes[:, own] = pose * np.reshape(ring_modes, (-1, len(drawn)))
        return cls(template, modes)

    def diffused(self, curves: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
        """The nearest members of the space to (curves, control points, 2), each after a random step within it."""
        shapes = as_complex(curves)
        pose, _ = similarity(self.template, shapes.mean(axis=0))
        centred = self.template - self.template.mean()
        radius = max(np.sqrt(np.mean(np.abs(centred) ** 2)), 1e-9)
        plain = np.array([np.ones(len(centred)), centred.real / radius, centred.imag / radius])
        directions = np.vstack([plain, 1j * plain, pose * self.modes])
        # The small ridge is for a straight curve, which says nothing of the stretch across it.
        ridge = np.r_[np.full(6, 1e-9), np.full(len(self.modes), (_PULL * radius * abs(pose)) ** 2)]
        gram = (directions @ directions.conj().T).real + np.diag(ridge)
        weights = np.linalg.solve(gram, (directions.conj() @ shapes.T).real).T
        sizes = np.sqrt(np.mean(np.abs(directions[6:]) ** 2, axis=1))
        steps = np.r_[noise * np.tile([1, _LINEAR_SHARE, _LINEAR_SHARE], 2), np.minimum(_MODE_NOISE, noise / sizes)]
        return as_points(rng.normal(weights, steps) @ directions)
