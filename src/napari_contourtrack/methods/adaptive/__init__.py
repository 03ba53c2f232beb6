"""The default method: a level set that optical flow carries, and that cues learnt from the keyframes correct."""

from napari_contourtrack.methods.adaptive.settings import PRESETS, AdaptiveSettings
from napari_contourtrack.methods.adaptive.tracker import Adaptive
from napari_contourtrack.methods.protocol import Method

METHOD = Method(
    summary="Follows the object by its motion and by how it looks on the keyframes. The best choice for most stacks.",
    settings=AdaptiveSettings,
    presets=PRESETS,
    tracker=Adaptive,
)
