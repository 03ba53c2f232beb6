"""The napari widgets. They hold no tracking logic."""
