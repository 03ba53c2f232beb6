"""The pretrained SAM 2.1, on a crop that follows the object. It needs the extra `sam`, but only in order to track."""

from napari_contourtrack.methods.protocol import Method
from napari_contourtrack.methods.sam2.clicks import clicked
from napari_contourtrack.methods.sam2.tracker import PRESETS, SamSettings, SamTracker

METHOD = Method(
    "The pretrained network SAM 2.1: the most accurate on everyday video, and far slower. It needs a download.",
    SamSettings,
    PRESETS,
    SamTracker,
    shape_prior=False,
    outliner=clicked,
)
