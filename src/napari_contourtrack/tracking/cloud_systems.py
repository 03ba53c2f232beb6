"""Cloud systems: what is colder than a threshold, linked from frame to frame."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

from napari_contourtrack.geo.infrared import KELVIN, scale_named
from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.model.cold_cloud import ColdCloud
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.linked import MERGE, SPLIT
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import counted
from napari_contourtrack.tracking.domains.storms.systems import cold_cloud_of, has_scale, masks_of
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.linking.masks import NoMasks, link_steps
from napari_contourtrack.tracking.progress import Progress, run_by_frames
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
    return Result(run_by_frames(system_steps(project, colder_than, least_area), progress, project.frames, "Linking"))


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
        raise ContourTrackError(
            f"No cloud is {_definition(project.stack, cloud)}. Change ",
            Option("colder_than"),
            " or ",
            Option("least_area"),
            ".",
        ) from None
    assert linked.linked is not None
    return replace(linked, linked=replace(linked.linked, cold_cloud=cloud))


def systems_in_words(project: Project) -> str:
    assert project.linked and project.linked.cold_cloud
    events = project.linked.events
    counts = {
        "cloud system": len(project.objects),
        "merge": len({(each.frame, each.target) for each in events if each.kind == MERGE}),
        "split": len({(each.frame, each.source) for each in events if each.kind == SPLIT}),
    }
    systems, merges, splits = (counted(count, name) for name, count in counts.items())
    return f"Found {systems} {_definition(project.stack, project.linked.cold_cloud)}, with {merges} and {splits}."


def _definition(stack: Stack, cloud: ColdCloud) -> str:
    scale = scale_named(stack.value_unit) or (KELVIN if math.isfinite(cloud.lowest_valid) else None)
    side = "above" if cloud.cold_is_high else "colder than" if scale else "below"
    limit = f"{cloud.colder_than:g} {scale.unit}" if scale else f"{cloud.colder_than:g}"
    area = f"{cloud.least_area:,.10g} {'km²' if has_scale(stack) else 'pixels'}"
    return f"{side} {limit} over at least {area}"
