"""Outlines from the files of other programs."""

from napari_contourtrack.io.outlines.opening import holds_outlines, read_outlines

__all__ = ["holds_outlines", "read_outlines"]
