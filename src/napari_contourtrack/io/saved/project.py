"""Save a project as one file, and open such a file or a store."""

import math
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.io.output import AnyPath, as_path, replacing
from napari_contourtrack.io.protection import refuse_inputs
from napari_contourtrack.io.saved.bundle import pack, unpack
from napari_contourtrack.io.saved.database import PROJECT, Database
from napari_contourtrack.io.saved.description import describe, places_of, project_from
from napari_contourtrack.io.saved.pixels import MissingPixels, with_data, with_source
from napari_contourtrack.io.saved.records import unpack_record
from napari_contourtrack.io.saved.stored import StoredRecords, bundles_of
from napari_contourtrack.io.saved.validation import checked_project
from napari_contourtrack.io.stacks.folder import natural
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project, Records, RecordsInMemory

SUFFIX = ".contourtrack"
STORE_FILE = "store.sqlite"
MOST_KEPT_BYTES = 2**28  # of a stack that has no source


def is_project(path: AnyPath) -> bool:
    """Whether the name is that of a saved project or a store."""
    path = as_path(path)
    return path.suffix.lower() == SUFFIX or path.name == STORE_FILE or (path / STORE_FILE).is_file()


def projects_in(folder: Path) -> list[Path]:
    """The saved projects in a folder, and in its subfolders as a batch leaves them."""
    found = (path for pattern in ("*", "*/*") for path in folder.glob(pattern) if path.suffix.lower() == SUFFIX)
    return sorted((path for path in found if not path.name.startswith(".")), key=natural)


def save_project(project: Project, path: AnyPath, overwrite: bool = False, *, pixels: bool = True) -> None:
    """A file that holds this same piece of work is replaced unasked, as an editor saves a document again.

    With `pixels`, a small stack that has no source is kept in the file.
    """
    path = as_path(path)
    refuse_inputs(path, project)
    with (
        replacing(path, overwrite or _holds(path, project)) as draft,
        closing(Database.create(draft, path)) as database,
        database.writing(),
    ):
        database.set_about({"identity": project.identity, "description": pack(describe(project, path))})
        for frame in sorted(project.records):
            if bundles := bundles_of(project.records[frame]):
                database.set_edition(frame, database.add_edition(bundles))
        if pixels and _worth_keeping(project):
            for frame, image in enumerate(each_frame(project.stack.data)):
                database.rows("INSERT INTO pixels VALUES (?, ?)", frame, pack(image))


def keep_further_pixels(project: Project, database: Database, frames: range) -> None:
    """Bring a store that holds the pixels of the frames before these up to date."""
    if not database.rows("SELECT 1 FROM pixels LIMIT 1"):
        return
    with database.writing():
        if not _worth_keeping(project):
            database.rows("DELETE FROM pixels")
            return
        for frame, image in zip(frames, each_frame(project.stack.data[frames.start :]), strict=True):
            database.rows("INSERT OR REPLACE INTO pixels VALUES (?, ?)", frame, pack(image))


def load_project(path: AnyPath, *, pixels: bool = True) -> Project:
    """Open a saved project or a store. If its stack is not found, or not asked for, its data is `MissingPixels`."""
    path = as_path(path)
    if path.is_dir():
        if not (path / STORE_FILE).is_file():
            raise ContourTrackError(f"The folder {path} is not a store. Give a {SUFFIX} file, or a store's folder.")
        path /= STORE_FILE
    if path.name == STORE_FILE:
        database = Database.open(path, shared=True)
        with database.reading():
            project, places = _read(database, StoredRecords(database), pixels)
        project = replace(project, inputs=(*project.inputs, database.path))
    else:
        with closing(Database.open(path)) as database:
            project, places = _read(database, _all_records(database), pixels)
    return with_source(project, places) if pixels else project


def _read(database: Database, records: Records, pixels: bool) -> tuple[Project, list[Path]]:
    with PROJECT.reading(database.shown):
        description = unpack(database.about("description"))
        project = project_from(description, records, str(database.about("identity")), database.path)
        project = checked_project(project, database.shown.name)
        if pixels and database.rows("SELECT 1 FROM pixels LIMIT 1") and _bytes(project) <= MOST_KEPT_BYTES:
            frames = range(project.shape[0])
            data = np.stack(
                [unpack(database.rows("SELECT bundle FROM pixels WHERE frame = ?", t)[0][0]) for t in frames]
            )
            project = with_data(project, data.reshape(project.stack.data.shape), project.stack.source)
        # Whether or not the stack is found there, what lies in its place is the user's data.
        places = places_of(description["stack"]["source"], database.path)
        inputs = (*project.inputs, *(place for place in places if place.exists()))
        return replace(project, inputs=tuple(dict.fromkeys(inputs))), places


def _all_records(database: Database) -> RecordsInMemory:
    with PROJECT.reading(database.shown):
        return RecordsInMemory(
            (frame, {obj: unpack_record(bundle) for obj, bundle in database.bundles(edition).items()})
            for frame, edition in database.editions().items()
        )


def _holds(path: Path, project: Project) -> bool:
    if path.name == STORE_FILE:  # results may be reading from it
        return False
    try:
        with closing(Database.open(path)) as database:
            return bool(database.about("identity") == project.identity)
    except ContourTrackError:
        return False


def _worth_keeping(project: Project) -> bool:
    stack = project.stack
    return stack.source is None and not isinstance(stack.data, MissingPixels) and _bytes(project) <= MOST_KEPT_BYTES


def _bytes(project: Project) -> int:
    return int(math.prod(project.stack.data.shape) * project.stack.data.dtype.itemsize)
