"""The way in for volumes through time."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.methods.protocol import Settings
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.series import Series, timeline_of
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.planning.cuts import warn_of_cuts
from napari_contourtrack.tracking.progress import Progress
from napari_contourtrack.tracking.series_input import by_frame, stack_of_series
from napari_contourtrack.tracking.series_result import SeriesResult
from napari_contourtrack.tracking.track import prepare, tracked


def track_volumes(
    series: Any,
    outlines: Mapping[Any, Any],
    *,
    method: str = "adaptive",
    preset: str | None = None,
    training: Any = None,
    settings: Settings | Mapping[str, Any] | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
    store: str | PathLike[str] | None = None,
    progress: Progress = None,
    names: Mapping[int, str | None] | None = None,
    colours: Mapping[int, Any] | None = None,
    heart: Mapping[str, Any] | None = None,
) -> SeriesResult:
    """Follow drawn outlines through slices and time. The arguments that are not listed are those of `track`.

    Args:
        series: A `Series`, or an array of (time, slice, row, column) with any channels last.
        outlines: `{(time, slice): outlines}`, each as for `track`. A whole volume is `{time: labels}`, with a label
            volume or what `read_outlines` gives for `series.volume(time)`.
        preset: What happens through time. With "cine" the times are one beat, so the last leads back into the first.
            With any other, an object may drift across the slices.
        spacing: The size of a step along slices, rows and columns, in place of the series' own.
        heart: With "cine", what `SeriesResult.with_heart` takes, as in `{"cavity": 3, "wall": 2}`. The wall is then
            kept closed around the cavity. Parts that you do not name are found from how the outlines lie.

    Raises:
        ContourTrackError: Before any work, if something in the input is wrong.
    """
    stack = stack_of_series(series)
    project, work = prepare(
        stack,
        by_frame(outlines, timeline_of(stack)),
        method=method,
        preset=preset,
        training=training,
        settings=settings,
        spacing=spacing,
        seed=seed,
        heart=Heart().changed(heart, timeline_of(stack).count),
    )
    project.heart.require_among(project.objects)
    if heart and not project.traits.cycle:
        raise ContourTrackError("A heart needs the times to be one beat. Add ", Option("preset", "cine"), ".")
    warn_of_cuts(project, project.keyframes)
    project = with_inputs(project, files_behind(series.data if isinstance(series, Series) else series))
    return SeriesResult(tracked(project, work, names, colours, store, progress))
