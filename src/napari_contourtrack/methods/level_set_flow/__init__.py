"""`level-set-flow`: the stochastic level sets of Avenel, Mémin and Pérez (2009)."""

from napari_contourtrack.methods.level_set_flow.settings import PRESETS, FlowSettings
from napari_contourtrack.methods.level_set_flow.tracker import FlowTracker
from napari_contourtrack.methods.protocol import Method

METHOD = Method(
    summary="Level sets carried by optical flow, for objects with no fixed shape, which may split and merge.",
    settings=FlowSettings,
    presets=PRESETS,
    tracker=FlowTracker,
)
