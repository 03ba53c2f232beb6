"""The curves from which a spline method learns what its object may look like."""

import numpy as np

from napari_contourtrack.methods.protocol import Brief
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import simple_rings
from napari_contourtrack.spline.polyline import length, signed_area


def example_curves(brief: Brief) -> list[np.ndarray]:
    """The main ring of the far keyframe and of each training shape. Regions and open curves do not mix."""
    outlines = [*([brief.goal.outline] if brief.goal else []), *brief.training]
    alike = [outline for outline in outlines if outline.closed == brief.start.outline.closed]
    curves = [max(simple_rings(outline), key=signed_area) for outline in alike]
    return [curve for curve in curves if length(curve, False) > 0]


def main_ring(spline: Spline) -> int:
    """Which ring is the outer one of the largest part."""
    return int(np.argmax([signed_area(ring) for ring in spline.rings(1)]))
