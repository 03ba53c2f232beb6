"""Outlines from the files of other programs."""

from napari_contourtrack.io.outlines.opening import read_outlines

__all__ = ["read_outlines"]
