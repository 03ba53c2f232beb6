"""What is painted over napari's canvas, and the side views beside it.

A side view is a plain Qt widget that paints one plane of the document, and the crosshair is napari's `dims.point`.
napari-orthogonal-views keeps the layers of several viewers in step instead. That would make the labels of every frame
for each cut, and leave the meaning of a stroke to napari.
"""
