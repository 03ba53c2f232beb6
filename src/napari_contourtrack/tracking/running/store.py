"""Start a run in a store, or take up the one that it holds."""

from dataclasses import replace

import numpy as np

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.description import task_of
from napari_contourtrack.io.saved.growth import is_longer
from napari_contourtrack.io.saved.pixels import difference
from napari_contourtrack.io.saved.project import STORE_FILE, load_project, save_project
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.planning.revision import Work, unfinished


def in_store(project: Project, work: Work, store: AnyPath) -> tuple[Project, Work]:
    """The project with its records in the folder `store`, and what is left of its work."""
    folder = as_path(store)
    if folder.exists() and not folder.is_dir():
        raise ContourTrackError(f"{folder} is a file, and a store is a folder. Choose another name.")
    if not (folder / STORE_FILE).exists():
        # Keeping a lazy stack's pixels would read each chunk once more.
        save_project(project, folder / STORE_FILE, pixels=isinstance(project.stack.data, np.ndarray))
        stored = load_project(folder, pixels=False)
        return replace(project, records=stored.records, inputs=stored.inputs), work

    stored = load_project(folder, pixels=False)
    settings = {name: project.settings.get(name) for name in stored.settings}  # the method may have gained some
    chosen = None if stored.chosen is None else project.chosen
    asked, held = task_of(replace(project, settings=settings, chosen=chosen)), task_of(stored)
    resumed = replace(project, records=stored.records, identity=stored.identity, legend=stored.legend | project.legend)
    differing = [name for name in asked if pack(asked[name]) != pack(held[name])]
    differing = list(dict.fromkeys("settings" if name == "chosen" else name for name in differing))
    if {*differing} <= {"shape", "frames"} and is_longer(project.stack, stored.stack):
        raise ContourTrackError(
            f"The store {folder} holds this work on a shorter stack. Track the new frames with "
            "load(store).extend(stack), or with contourtrack extend."
        )
    if differing or difference(resumed, stored.stack.data.shape):
        what = ", ".join(differing or ["pixels"])
        raise ContourTrackError(
            f"The store {folder} holds other work: it differs in its {what}. Load it, or choose another folder."
        )
    return with_inputs(resumed, stored.inputs), unfinished(resumed)
