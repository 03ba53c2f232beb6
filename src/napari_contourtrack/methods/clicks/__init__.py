"""An outline on one frame from a box or from clicks, and its mending by clicks."""

from napari_contourtrack.methods.clicks.mend import mend
from napari_contourtrack.methods.clicks.segment import segment

__all__ = ["mend", "segment"]
