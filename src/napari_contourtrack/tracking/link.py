"""The way in for a segmenter's masks."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.methods.protocol import Settings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.linked import FILLED, JOINED, PARTED
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.linking.given import as_masks
from napari_contourtrack.tracking.linking.masks import link_steps
from napari_contourtrack.tracking.progress import Progress, check_progress, run_by_frames
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.track import empty_project

_REPAIRS = {FILLED: "missing and filled in", JOINED: "joined from pieces", PARTED: "parted from a neighbour"}


def link(
    stack: Any,
    masks: Any,
    *,
    preset: str | None = None,
    method: str = "adaptive",
    settings: Settings | Mapping[str, Any] | None = None,
    axis: int = 0,
    channel_axis: int | None = None,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Result:
    """Link the masks that a segmenter has made of every frame into tracks, with their divisions and merges.

    A missing mask is filled in, pieces of one object are joined, and objects that share a mask are parted. A warning
    counts these changes, and `Result.repairs` lists them. All other masks come back as they are.

    Args:
        stack: As for `track`, as are the arguments that are not listed here.
        masks: An array of the stack's shape without channels, lazy or not; or what `read_outlines` reads or returns.
            Its ids need mean nothing from frame to frame, and those of the first frame are kept. In a boolean array,
            each connected piece is a mask.
        preset: With "satellite" or "cyclone", masks are linked wherever they overlap, and none is changed.
        method: It fills in the missing masks.

    Raises:
        ContourTrackError: If something in the input is wrong.
    """
    check_progress(progress)
    options = {"axis": axis, "channel_axis": channel_axis, "frames": frames, "spacing": spacing, "seed": seed}
    project, masks = prepare_link(stack, masks, preset=preset, method=method, settings=settings, **options)
    project = run_by_frames(link_steps(project, masks), progress, project.frames, "Linking")
    if message := repairs_in_words(project):
        warnings.warn(f"{message} `result.repairs` lists them.", stacklevel=2)
    return Result(project)


def prepare_link(stack: Any, masks: Any, **options: Any) -> tuple[Project, Any]:
    """Check the arguments of `link`, and return what `link_steps` takes."""
    project = with_inputs(empty_project(stack, **options), files_behind(stack))
    if project.stack.geometry.timeline:
        raise ContourTrackError("Masks are linked in 2-D films, and this is a series of volumes. Use track_volumes.")
    return as_masks(project, masks)


def repairs_in_words(project: Project) -> str | None:
    counts = Counter(each.kind for each in project.linked.repairs) if project.linked else {}
    listed = ", ".join(f"{counts[kind]} {words}" for kind, words in _REPAIRS.items() if kind in counts)
    return f"Some outlines differ from the given masks: {listed}." if listed else None
