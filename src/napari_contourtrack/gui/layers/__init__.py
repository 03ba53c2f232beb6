"""Between napari's layers and the model, without Qt."""
