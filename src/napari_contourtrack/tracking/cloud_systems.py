"""The way in for cloud systems."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.domains.storms.systems import cold_cloud_of, has_scale, masks_of
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.linking.masks import NoMasks, link_steps
from napari_contourtrack.tracking.progress import Progress, finished
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.track import empty_project


def cloud_systems(
    stack: Any,
    *,
    colder_than: float | None = None,
    least_area: float | None = None,
    axis: int = 0,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    progress: Progress = None,
) -> Result:
    """Find everything that is colder than a threshold, and `link` it into systems that are born, merge, split and die.

    Args:
        stack: As for `track`, as are the arguments that are not listed here.
        colder_than: In the stack's own values. Unless given it is 235 K, or the same in Celsius or as longwave flux.
        least_area: Of a system on one frame: 1,000 km² unless given, or 50 pixels if the stack has no scale.

    Raises:
        ContourTrackError: If something in the input is wrong, or nothing is so cold.
    """
    project = with_inputs(
        empty_project(stack, preset="satellite", axis=axis, frames=frames, spacing=spacing), files_behind(stack)
    )
    return Result(finished(system_steps(project, colder_than, least_area), progress, project.frames, "Linking"))


def system_steps(
    project: Project, colder_than: float | None, least_area: float | None
) -> Generator[int, None, Project]:
    """As `link_steps`."""
    if project.stack.geometry.timeline:
        raise ContourTrackError("Cloud systems are found on maps, and this is a series of volumes. Choose one level.")
    cloud = cold_cloud_of(project.stack, colder_than, least_area)
    try:
        linked = yield from link_steps(project, masks_of(project.stack, cloud))
    except NoMasks:
        area = f"{cloud.least_area:,g} {'km²' if has_scale(project.stack) else 'pixels'}"
        raise ContourTrackError(
            f"No cloud of {area} is colder than {cloud.colder_than:g}. Change ",
            Option("colder_than"),
            " or ",
            Option("least_area"),
            ".",
        ) from None
    assert linked.linked is not None
    return replace(linked, linked=replace(linked.linked, cold_cloud=cloud))
