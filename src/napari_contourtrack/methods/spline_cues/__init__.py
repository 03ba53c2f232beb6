"""Affine motion, deformation along a map of cues, and a shape subspace (Shao, Porikli and Chellappa, JOSA A 2007)."""

from napari_contourtrack.methods.protocol import Method
from napari_contourtrack.methods.spline_cues.settings import PRESETS, CuesSettings
from napari_contourtrack.methods.spline_cues.tracker import CuesTracker
from napari_contourtrack.spline.fit import refit

METHOD = Method(
    "A B-spline that follows edges, motion, background and training shapes: for people and vehicles in clutter.",
    CuesSettings,
    PRESETS,
    CuesTracker,
    open_curves=True,
    refit=refit,
)
