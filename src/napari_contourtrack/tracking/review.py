"""The way in for labels that another tool has made."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.methods.protocol import Settings
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.tracking.progress import Progress
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.stack_input import as_stack
from napari_contourtrack.tracking.track import prepare, tracked


def review(
    stack: Any,
    labels: Any,
    *,
    preset: str | None = None,
    method: str = "adaptive",
    settings: Settings | Mapping[str, Any] | None = None,
    training: Any = None,
    axis: int = 0,
    channel_axis: int | None = None,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
    store: str | PathLike[str] | None = None,
    progress: Progress = None,
    names: Mapping[int, str | None] | None = None,
    colours: Mapping[int, Any] | None = None,
) -> Result:
    """Take another tool's labels as a draft, to find their errors and mend them.

    The labels come back as they are, with a confidence from how well the image and the neighbouring slices bear
    them out. `suggest` leads to the errors. `mend` and `retrack` change only what hangs on a click or an outline.

    Args:
        stack: As for `track`, as are the arguments that are not listed here.
        labels: An integer array of the stack's shape without channels, the path of any file that `read_outlines`
            reads, or outlines as `track` takes them. An object is absent from the frames that do not hold it.
        preset: "slices", unless you give another or the stack is known to run through time.
        method: It tracks the objects and the missing parts that you add.
        training: With a model from `learn`, its networks judge and mend the objects that it knows.

    Raises:
        ContourTrackError: Before any work, if something in the input is wrong.
    """
    if preset is None and kinds_of(as_stack(stack, axis, channel_axis, spacing)[0])[0] is not Kind.TIME:
        preset = "slices"
    project, work = prepare(
        stack,
        {},
        method=method,
        preset=preset,
        settings=settings,
        training=training,
        axis=axis,
        channel_axis=channel_axis,
        frames=frames,
        spacing=spacing,
        seed=seed,
        draft={} if labels is None else labels,
    )
    return Result(tracked(project, work, names, colours, store, progress))
