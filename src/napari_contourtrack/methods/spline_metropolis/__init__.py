"""Condensation on B-splines, with and without Metropolis updates (Kristjansson and Frey, NIPS 2000)."""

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
