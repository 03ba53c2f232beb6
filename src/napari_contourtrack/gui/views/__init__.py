"""What is painted over napari's canvas, and the side views beside it."""
