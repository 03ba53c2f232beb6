"""Save a model that has taken minutes to learn, so that a failed write does not lose it."""

import tempfile
from pathlib import Path

from napari_contourtrack.io.saved.model import SUFFIX, save_model
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt


def save_or_rescue(learnt: Learnt, path: Path, overwrite: bool) -> None:
    """If `path` cannot be written, the error says where among the temporary files the model is kept."""
    try:
        save_model(learnt, path, overwrite)
    except ContourTrackError as error:
        try:
            spare = Path(tempfile.mkdtemp(prefix="contourtrack-")) / f"model{SUFFIX}"
            save_model(learnt, spare)
        except (ContourTrackError, OSError):
            raise error from None
        raise ContourTrackError(error.args[0], f" The model is kept as {spare} for now.") from None
