"""The preset of a run for which none was named."""

from dataclasses import replace

from napari_contourtrack.cli.job import Job
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import Outputs, checked_formats
from napari_contourtrack.io.saved.project import is_project, load_project
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.tracking.presets import guess_preset

NO_PRESET = "none"


def plain(options: Options) -> Options:
    """The options as `track` knows them."""
    return replace(options, preset=None) if options.preset == NO_PRESET else options


def for_cells(options: Options) -> Options:
    """With the preset "cells", unless the user has chosen one."""
    return options if options.preset or options.settings else replace(options, preset="cells")


def check_options(options: Options) -> None:
    """Refuse at once what would make every stack of a folder fail."""
    plain(options).for_track()
    options.for_open_stack()
    checked_formats(options.format)


def with_preset(job: Job) -> tuple[Job, str]:
    """The job with its preset settled, and what to tell the user if it was not their choice."""
    job, remark = _settled(job)
    if traits_of(job.options.for_track()["preset"]).storms:
        job = replace(job, outputs=job.outputs.with_tracks(job.stack))
    return job, remark


def _settled(job: Job) -> tuple[Job, str]:
    options, given = job.options, plain(job.options).for_track()
    model = given["training"].model_for_preset(job.stack.geometry.timeline)
    chosen = options.preset or options.settings
    if given["preset"] or (chosen and not (model and model.preset)):  # with a model, `track` takes none for the model's
        return replace(job, options=plain(options)), ""
    if not chosen and options.store and is_project(options.store):  # any other would be work that the store refuses
        preset, reason = load_project(options.store, pixels=False).preset, "as in the store"
    elif model:
        preset, reason = model.preset, "as in the model"
    else:
        preset, reason = guess_preset(job.stack.along(options.axis)), "guessed from the file"
    # The preset says whether there are volumes, or a heart's function, to write.
    outputs = Outputs.planned(job.outputs.folder, job.stack, options.format, preset, bool(options.measure))
    job = replace(job, outputs=outputs)
    return replace(job, options=replace(options, preset=preset)), f"Preset: {preset or NO_PRESET}, {reason}."
