"""Condensation on B-splines, with and without Metropolis updates (Kristjansson and Frey, NIPS 2000).

With a shape space, a particle is first drawn within it, and any sweeps then refine it freely. The affine space is the
baseline of Shao et al., and the free one that of Kristjansson and Frey. Neither method uses learned weights by default.

The published forms and ours all depart from the papers here.

- The paper specifies no edges. Ours are maxima of the diffused gradient, judged against those under the keyframe's
  outline, so that no threshold needs setting.
- It narrows the proposal with more sweeps, by no stated rule. At σ / √sweeps, a point can always travel about σ.
- After sweeps the outline is the particles' plain mean, since weights would count the image twice.
- Control points are spread evenly after each frame, or they gather on strong edges and the curve loops.
- A particle is projected back into its space on every frame, since flow, sweeps and neighbours move it out.
"""

from napari_contourtrack.methods.protocol import Method
from napari_contourtrack.methods.spline_metropolis.settings import PRESETS, CondensationSettings, MetropolisSettings
from napari_contourtrack.methods.spline_metropolis.tracker import SplineFilter
from napari_contourtrack.spline.fit import refit

METROPOLIS = Method(
    "A few B-spline particles, refined one control point at a time: for flexible outlines such as a hand's.",
    MetropolisSettings,
    PRESETS,
    SplineFilter,
    open_curves=True,
    refit=refit,
)
CONDENSATION = Method(
    "The classic B-spline particle filter: for objects that keep their shape, or vary as the training shapes do.",
    CondensationSettings,
    PRESETS,
    SplineFilter,
    open_curves=True,
    refit=refit,
)
