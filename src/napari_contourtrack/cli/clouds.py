"""`contourtrack clouds`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_contourtrack.cli import messages
from napari_contourtrack.cli.job import Job
from napari_contourtrack.cli.options import Options
from napari_contourtrack.tracking.cloud_systems import cloud_systems, systems_in_words


def run_clouds(path: Path, folder: Path, colder_than: float | None, least_area: float | None, options: Options) -> None:
    job = Job.open(path, folder, replace(options, preset="satellite"))
    job = replace(job, outputs=job.outputs.with_cloud_systems(job.stack))
    given = job.options.for_track()
    work = partial(cloud_systems, job.stack, colder_than=colder_than, least_area=least_area)
    result = job.run(partial(work, frames=given["frames"], spacing=given["spacing"]))
    print(systems_in_words(result._project), messages.written(job.outputs.paths), sep="\n")
