"""One stack, from its files to its outputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_contourtrack.axes.axis import METRES, plain_unit
from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.cli.clicks import ClickOptions
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import Outputs, check_writable
from napari_contourtrack.cli.series import keyframes_in, open_for
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.saved.project import is_project
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.series import as_series
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.running import cluster
from napari_contourtrack.tracking.track import track
from napari_contourtrack.tracking.track_volumes import track_volumes


@dataclass(frozen=True)
class Job:
    stack: Stack
    outputs: Outputs
    options: Options

    @classmethod
    def open(cls, path: Path, folder: Path, options: Options) -> Job:
        if is_project(path):
            raise ContourTrackError(f"{path} is a saved project, not a stack. Use `contourtrack export`, or napari.")
        stack = open_for(path, options)
        if options.unit:
            stack = _in_unit(stack, plain_unit(options.unit))
        return cls(stack, Outputs.planned(folder, stack, options.format, options.preset), options)

    def run(self, *outlines: Path, clicks: ClickOptions | None = None) -> Result[Any]:
        options, arguments = self.options, self.options.for_track()
        check_writable(self.outputs.paths, options.overwrite)
        go: Callable[..., Result[Any]]
        if self.stack.geometry.timeline:
            del arguments["axis"], arguments["frames"]
            keyframes = clicks.keyframes(self.stack, options) if clicks else keyframes_in(outlines, self.stack, options)
            go = partial(track_volumes, as_series(self.stack), keyframes)
        elif clicks:
            go = partial(track, self.stack, clicks.keyframes(self.stack, options))
        else:
            go = partial(
                track, self.stack, read_outlines(outlines[0], self.stack.along(options.axis), frame=options.frame)
            )
        with workers_of(options):
            result: Result[Any] = go(store=options.store, progress=not options.quiet, **arguments)
        self.outputs.write(result, options.overwrite)
        return result


def _in_unit(stack: Stack, unit: str) -> Stack:
    """The steps stand in until `track` puts those of --spacing in their place."""
    if unit not in METRES:
        raise ContourTrackError(f"There is no unit of length {unit!r}. Choose from: {', '.join(METRES)}.")
    own = placement_of(stack).unit
    if own not in (None, unit):
        raise ContourTrackError(f"The stack is measured in {own}. Give --spacing in {own}, and leave --unit out.")
    return stack if own else replace(stack, spacing=(1.0, 1.0, 1.0), units=(unit, unit, unit))


@contextmanager
def workers_of(options: Options) -> Iterator[None]:
    """Within, the cluster that the options ask for is the active one."""
    if options.workers and options.scheduler:
        raise ContourTrackError("--workers starts a cluster, and --scheduler names one. Give one of the two.")
    with ExitStack() as opened:
        address = opened.enter_context(cluster.local_cluster(options.workers)) if options.workers else options.scheduler
        if address:
            opened.enter_context(cluster.connect(address))
        yield
