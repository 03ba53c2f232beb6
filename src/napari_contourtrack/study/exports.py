"""What a study writes for others: its table, its sheet of thumbnails, or a file for each finished case."""

from collections.abc import Sequence
from pathlib import Path

from napari_contourtrack.io import exports
from napari_contourtrack.io.output import check_free, replacing
from napari_contourtrack.io.protection import refuse_files
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.pooling import write_pooled
from napari_contourtrack.study.projects import with_names
from napari_contourtrack.study.sheet import write_sheet
from napari_contourtrack.study.table import study_table
from napari_contourtrack.study.worklist import Row

_NAME = "{name}"


def export_study(folder: Folder, rows: Sequence[Row], path: Path, overwrite: bool) -> None:
    if _NAME in str(path):
        _export_cases(folder, rows, path, overwrite)
    elif path.suffix.lower() == ".csv":
        _check(folder, rows, [path], overwrite)
        write_pooled(study_table(folder, folder.read().setup, rows), path, overwrite)
    elif path.suffix.lower() == ".png":
        _check(folder, rows, [path], overwrite)
        _keep_from_worklist(folder, [path])
        with replacing(path, overwrite) as draft:
            write_sheet(folder, rows, draft)
    else:
        raise ContourTrackError(
            f"A study cannot be written as {path.name}. Use .csv or .png, or for each finished case's labels "
            f"a path with {_NAME}, such as masks/{_NAME}.nii.gz."
        )


def _export_cases(folder: Folder, rows: Sequence[Row], pattern: Path, overwrite: bool) -> None:
    """Drafts are left out, since a file of labels cannot say that nobody has checked it."""
    exports.format_of(pattern)
    contents = folder.read()
    done = {row.stack for row in rows if row.state == "done"}
    paths = {
        pair.stack.name: Path(str(pattern).replace(_NAME, pair.name))
        for pair in folder.pairs(contents)
        if pair.stack.name in done
    }
    if not paths:
        raise ContourTrackError("No case is done, so there are no labels to write. Finish a case, or accept its draft.")
    _check(folder, rows, list(paths.values()), overwrite)
    _keep_from_worklist(folder, list(paths.values()))
    for case, path in paths.items():
        with about(case):
            exports.export(with_names(load_project(folder.result(case)), contents.setup), path, overwrite)


def _check(folder: Folder, rows: Sequence[Row], paths: Sequence[Path], overwrite: bool) -> None:
    """Before anything is written."""
    stacks = {(folder.path / row.stack).resolve() for row in rows}
    for path in paths:
        refuse_files(path, stacks)
        if stacks.intersection(path.resolve().parents):
            raise ContourTrackError(f"{path} would lie within a case. Choose another place.")
        check_free(path, overwrite)


def _keep_from_worklist(folder: Folder, paths: Sequence[Path]) -> None:
    """An image that lies in the study's folder would be taken for a case."""
    top = folder.path.resolve()
    inside = {path.resolve().relative_to(top).parts[0] for path in paths if path.resolve().is_relative_to(top)}
    if inside:
        with folder.changing() as contents:
            contents.exports = sorted({*contents.exports, *inside})
