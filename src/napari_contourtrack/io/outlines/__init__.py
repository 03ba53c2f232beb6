"""Outlines from the files of other programs."""

from napari_contourtrack.io.outlines.legends import segmentation_legend
from napari_contourtrack.io.outlines.opening import SUFFIXES, holds_outlines, needs_stack, read_outlines

__all__ = ["SUFFIXES", "holds_outlines", "needs_stack", "read_outlines", "segmentation_legend"]
