"""`level-set-prior`: the particle filter with a dynamic shape prior of Rathi, Vaswani and Tannenbaum (2007)."""

from napari_contourtrack.methods.level_set_prior.settings import PRESETS, PriorSettings
from napari_contourtrack.methods.level_set_prior.tracker import PriorTracker
from napari_contourtrack.methods.protocol import Method

METHOD = Method(
    summary="Level sets held to your training shapes, for objects that deform in known ways or are partly hidden.",
    settings=PriorSettings,
    presets=PRESETS,
    tracker=PriorTracker,
)
