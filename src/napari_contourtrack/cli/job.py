"""One stack, from its files to its outputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_contourtrack.axes.axis import METRES, plain_unit
from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.cli.clicks import ClickOptions
from napari_contourtrack.cli.examples import Examples
from napari_contourtrack.cli.options import Options, channels_in, heart_in
from napari_contourtrack.cli.outputs import PROJECT, Outputs, check_writable
from napari_contourtrack.cli.series import keyframes_in, open_for
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.placing import place
from napari_contourtrack.io.saved.growth import is_longer
from napari_contourtrack.io.saved.project import is_project, load_project
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import as_series
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.cells.similar import find_similar
from napari_contourtrack.tracking.channels_input import with_channels
from napari_contourtrack.tracking.inputs import as_frame_range
from napari_contourtrack.tracking.link import link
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
        if placing := options.for_place():
            stack = place(stack, **placing)
        return cls(
            stack, Outputs.planned(folder, stack, options.format, options.preset, bool(options.measure)), options
        )

    def track(self, *outlines: Path, clicks: ClickOptions | None = None) -> Result[Any]:
        """With neither outlines nor clicks, the model finds its objects."""
        return self.run(partial(self._tracked, outlines, clicks))

    def track_like(self, examples: Examples) -> Result[Any]:
        """From the cells of the first frame that look like those of another position."""
        return self.run(partial(self._tracked_like, examples))

    def link(self, masks: Path) -> Result[Any]:
        arguments = {name: value for name, value in self.options.for_track().items() if name != "training"}
        return self.run(partial(link, self.stack, masks, **arguments))

    def run(self, work: Callable[..., Result[Any]]) -> Result[Any]:
        """Check that the outputs can be written, do the work, and write them. The work is given `progress`."""
        self._check_outputs()
        channels = self._channels()
        result = work(progress=not self.options.quiet)
        self.outputs.write(result, self.options.overwrite, channels)
        return result

    def export_missing(self, result: Result[Any]) -> None:
        self.outputs.missing().export(result, overwrite=False, channels=self._channels())

    def _tracked(self, outlines: Sequence[Path], clicks: ClickOptions | None, progress: bool) -> Result[Any]:
        bind = self._through_volumes if self.stack.geometry.timeline else self._through_frames
        work = bind(outlines, clicks)
        with workers_of(self.options):
            result = work(store=self.options.store, progress=progress)
        if not (outlines or clicks or result._project.objects):
            raise ContourTrackError("The model found none of its objects. If they are there, give their outlines.")
        return result

    def _through_frames(self, outlines: Sequence[Path], clicks: ClickOptions | None) -> Callable[..., Result[Any]]:
        options, keyframes = self.options, None
        if options.heart:
            raise ContourTrackError("--heart is for a cine of several slices. Add --preset cine, or leave it out.")
        if clicks:
            keyframes = clicks.keyframes(self.stack, options)
        elif outlines:
            keyframes = read_outlines(outlines[0], self.stack.along(options.axis), frame=options.frame)
        return partial(track, self.stack, keyframes, new_objects=options.new_objects, **options.for_track())

    def _through_volumes(self, outlines: Sequence[Path], clicks: ClickOptions | None) -> Callable[..., Result[Any]]:
        options = self.options
        if options.new_objects:
            raise ContourTrackError("New objects are found in 2-D films. Leave --new-objects out, and draw them.")
        if not (outlines or clicks):
            raise ContourTrackError("A model finds its objects in one volume, and not through time. Give outlines.")
        keyframes = clicks.keyframes(self.stack, options) if clicks else keyframes_in(outlines, self.stack, options)
        arguments = {name: value for name, value in options.for_track().items() if name not in ("axis", "frames")}
        return partial(track_volumes, as_series(self.stack), keyframes, heart=heart_in(options.heart), **arguments)

    def _tracked_like(self, examples: Examples, progress: bool) -> Result[Any]:
        options, stack = self.options, self.stack.along(self.options.axis)
        first = as_frame_range(options.within(), len(stack.data)).start
        cells = find_similar(stack.data[first], examples.outlines, drawn_on=examples.image)
        if not cells:
            raise ContourTrackError(f"No cell on frame {first} looks like the examples. Give it outlines of its own.")
        arguments = options.for_track()
        return track(self.stack, {first: cells}, new_objects=True, store=options.store, progress=progress, **arguments)

    def _check_outputs(self) -> None:
        """If they are there from a run on fewer frames, the user is told how to go on."""
        earlier = self.outputs.folder / PROJECT
        if not self.options.overwrite and self._continues(earlier):
            raise ContourTrackError(
                f"The stack has grown since {earlier} was made. To track only the new frames, run "
                f"`contourtrack extend {earlier} -o {earlier.parent} --overwrite`. To start anew, add --overwrite."
            )
        check_writable(self.outputs.paths, self.options.overwrite)

    def _continues(self, project: Path) -> bool:
        try:
            old, new = load_project(project, pixels=False).stack, self.stack.along(self.options.axis)
        except ContourTrackError:
            return False
        return bool(old.source and new.source and old.source.path == new.source.path and is_longer(new, old))

    def _channels(self) -> dict[str, Any]:
        """Checked before the work. In a batch, {name} in a path stands for the stack's name."""
        given = channels_in(self.options.measure)
        for name, each in given.items():
            given[name] = each.replace("{name}", self.outputs.folder.name) if isinstance(each, str) else each
        if given:
            stack = self.stack.along(self.options.axis)
            empty = Project(stack, self.options.axis, range(len(stack.data)), {}, "", None, {}, Training(), 0)
            self.outputs.spare(with_channels(empty, given)[0].inputs)
        return given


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
