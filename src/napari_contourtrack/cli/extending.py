"""`contourtrack extend`."""

from pathlib import Path

from napari_contourtrack.cli import messages
from napari_contourtrack.cli.job import workers_of
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import PROJECT, Outputs, check_writable
from napari_contourtrack.io.placing import place
from napari_contourtrack.io.saved.project import load_project, save_project
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.extending.steps import (
    extension_in_words,
    extension_steps,
    new_frames,
    on_longer_stack,
    reopened,
)
from napari_contourtrack.tracking.progress import run_by_frames
from napari_contourtrack.tracking.series_result import result_of


def run_extension(path: Path, stack: Path | None, masks: Path | None, folder: Path | None, options: Options) -> None:
    if options.format and folder is None:
        raise ContourTrackError("--format is for the outputs. Name their folder with --output.")
    if (path / PROJECT).is_file():
        path /= PROJECT
    old = load_project(path, pixels=False)
    longer = reopened(old, stack)
    if placing := options.for_place():
        longer = place(longer, **placing)
    project = on_longer_stack(old, longer)
    outputs = folder and _outputs_of(project, folder, options)
    if outputs:
        check_writable(outputs.paths, options.overwrite)
    frames = new_frames(project)
    with workers_of(options):
        project = run_by_frames(extension_steps(project, masks), not options.quiet, frames, "Tracking")
    if frames and not isinstance(project.records, StoredRecords):
        save_project(project, path)
    print(extension_in_words(project, frames) + (f" Saved {path}." if frames else ""))
    result = result_of(project)
    for loss in messages.losses(result):
        print(loss)
    if outputs:
        outputs.write(result, options.overwrite)
        print(messages.written(outputs.paths))
    elif frames and path.name == PROJECT:
        print(f"To bring the other outputs up to date, add -o {path.parent} --overwrite.")


def _outputs_of(project: Project, folder: Path, options: Options) -> Outputs:
    """As the command that has made the project writes them."""
    stack = project.stack.unmoved()
    outputs = Outputs.planned(folder, stack, options.format, project.preset)
    outputs.spare(project.inputs)
    if project.linked and project.linked.cold_cloud:
        return outputs.with_cloud_systems(stack)
    return outputs.with_tracks(stack) if project.traits.storms else outputs
