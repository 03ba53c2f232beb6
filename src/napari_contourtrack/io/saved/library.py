"""A library of training shapes, as a JSON file."""

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.io.saved.shapes import training_from, training_tree
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.training import Training

LIBRARY = Format("contourtrack-shapes", 1, "shape library")


def save_library(training: Training, path: AnyPath, overwrite: bool = False) -> None:
    if not training.shared and not any(training.own.values()):
        raise ContourTrackError("There are no training shapes to save. Add at least one.")
    LIBRARY.write_json(training_tree(training), as_path(path), overwrite)


def load_library(path: AnyPath) -> Training:
    path = as_path(path)
    content = LIBRARY.read_json(path)
    with LIBRARY.reading(path):
        return training_from(content)
