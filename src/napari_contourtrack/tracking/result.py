"""What `track` returns."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast

import dask.array as da

from napari_contourtrack.io.exports import MEASURED, export, image_names
from napari_contourtrack.io.output import AnyPath
from napari_contourtrack.io.saved.project import save_project
from napari_contourtrack.measures.lineage import events_table, lineage_table, repairs_table
from napari_contourtrack.model import render
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.coerce import as_object, as_whole
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import TrackOptions
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.model.wording import some
from napari_contourtrack.tracking import between, suggest_volumes
from napari_contourtrack.tracking.channels_input import with_channels
from napari_contourtrack.tracking.constraints_input import as_clicks, as_side_outlines
from napari_contourtrack.tracking.extending.steps import extension_steps, new_frames, on_longer_stack, reopened
from napari_contourtrack.tracking.inputs import as_divisions, as_frame_index, as_keyframes, with_details
from napari_contourtrack.tracking.mending.clicks import mended
from napari_contourtrack.tracking.planning.cuts import warn_of_cuts
from napari_contourtrack.tracking.planning.divisions import with_denials
from napari_contourtrack.tracking.planning.linked import warn_of_dropped_masks
from napari_contourtrack.tracking.planning.revision import mistaken_ids, revise, unfinished
from napari_contourtrack.tracking.progress import Progress, complete, run_by_frames
from napari_contourtrack.tracking.relinking import with_denials_joined

if TYPE_CHECKING:
    import pandas as pd
    import typing_extensions

    At = typing_extensions.TypeVar("At", default=int)  # how the user names a frame
else:
    At = TypeVar("At")  # `typing` takes a default only from Python 3.13


class Result(Generic[At]):
    """The outlines of every object on every frame, and how far to trust them. It never changes.

    `track`, `load` and `retrack` make results; the constructor is not public.
    """

    def __init__(self, project: Project) -> None:
        self._project = project

    @cached_property
    def labels(self) -> da.Array:
        """Lazy integer array of the stack's shape without channels: each pixel's object, or 0."""
        return self._as_given(render.labels(self._project))

    @cached_property
    def uncertainty(self) -> da.Array:
        """Lazy float array of that shape: the probability that the pixel's label is wrong."""
        return self._as_given(render.uncertainty(self._project))

    @property
    def images(self) -> Mapping[str, da.Array]:
        """Further lazy images that the method made, by name, such as the "spread" of `level-set-flow`."""
        return {name: self._as_given(render.extra(self._project, name)) for name in image_names(self._project)}

    @property
    def contours(self) -> Mapping[At, Mapping[int, Outline]]:
        """`contours[frame][object]` is a sub-pixel outline. A frame lists only the objects that are on it."""
        return _Contours(self)

    @property
    def keyframes(self) -> dict[At, dict[int, Outline | None]]:
        """What was drawn, in the form that `track` takes."""
        project = self._project
        drawn: Any = {self._at(frame): dict(outlines) for frame, outlines in project.keyframes.items()}
        return cast(Any, Outlines(drawn, project.legend, project.inputs, project.divisions))

    @property
    def side_outlines(self) -> dict[tuple[int, int], dict[int, Outline | None]]:
        """What was drawn in side views, in the form that `track` takes."""
        return {place: dict(drawn) for place, drawn in self._project.side_outlines.items()}

    @property
    def clicks(self) -> list[tuple[int, tuple[int, ...], bool]]:
        """(object, point, whether it is inside) for each click that `mend` was given, in their order."""
        return [(each.obj, self._point(each), each.inside) for each in self._project.clicks]

    @property
    def names(self) -> dict[int, str]:
        """The name of each object that has one."""
        names = self._project.legend.names
        return {obj: names[obj] for obj in self._project.objects if obj in names}

    @property
    def colours(self) -> dict[int, str]:
        """The colour of every object as "#rrggbb": the one that was chosen, or else the one that its id has."""
        return {obj: self._project.legend.colour(obj) for obj in self._project.objects}

    def with_legend(
        self, *, names: Mapping[int, str | None] | None = None, colours: Mapping[int, Any] | None = None
    ) -> Self:
        """This result with other names or colours, given as for `track`. None for an object takes its own back."""
        project = self._project
        legend = project.legend.changed(names, colours)
        if unknown := {*(names or ()), *(colours or ())}.difference(project.objects):
            raise ContourTrackError(f"There is no object {min(unknown)}. Choose from {some(project.objects)}.")
        return type(self)(replace(project, legend=legend))

    @property
    def table(self) -> pd.DataFrame:
        """A row per frame and object, with its status, confidence and measures."""
        return self._table.copy()

    @property
    def volumes(self) -> pd.DataFrame:
        """A row per object with its volume, and whether that is `complete`. Empty if the stack runs through time."""
        from napari_contourtrack.measures.table import volumes

        return volumes(self._project, self._table)

    @property
    def summary(self) -> pd.DataFrame:
        """A row per object: a volume's size and shape, or its movement and growth through time; and its intensity."""
        return self._summary.copy()

    def measure(self, channels: Mapping[str, Any] | None = None, *, per: str = "frame") -> pd.DataFrame:
        """The `table` with each outline's shape and intensities, or the `summary`. It changes no outline.

        Args:
            channels: Further ones to measure, by the names that their columns end in, as in `intensity_mean_GFP`.
                Each is an array of the labels' shape, a stack or its path, or the number of a channel of the stack
                or its file.
            per: "frame" for a row per frame and object, or "object".
        """
        from napari_contourtrack.measures.measurements import measurements
        from napari_contourtrack.measures.summary import summary

        if per not in ("frame", "object"):
            raise ContourTrackError(f'`per` cannot be {per!r}. Choose "frame" or "object".')
        return (measurements if per == "frame" else summary)(*with_channels(self._project, channels))

    @property
    def beats(self) -> pd.DataFrame:
        """Of a heart in one plane, a row per beat: the change of area, and a single-plane ejection fraction."""
        from napari_contourtrack.measures.beats import beats

        return beats(self._project, self._table)

    @property
    def lineage(self) -> pd.DataFrame:
        """A row per object: its `parent` (0 for none), and the `first_frame` and `last_frame` that it is on."""
        return lineage_table(self._project)

    @property
    def events(self) -> pd.DataFrame:
        """A row per link of a "split" or "merge": the first `frame` after it, its `kind`, `source` and `target`."""
        return events_table(self._project)

    @property
    def repairs(self) -> pd.DataFrame:
        """A row per outline that `link` has "filled" in, "joined" or "parted": its `frame`, `object` and `kind`."""
        return repairs_table(self._project)

    @property
    def lost(self) -> list[tuple[At, int]]:
        """(frame, object) for each place where the tracker lost an object."""
        return [(self._at(frame), obj) for frame, obj in suggest_volumes.lost(self._project)]

    def suggest(self, n: int = 1) -> list[tuple[At, int]]:
        """Up to `n` (frame, object) pairs, best first, where one more outline would remove the most error."""
        found = suggest_volumes.suggest(self._project, as_whole(n, "The number of suggestions"))
        return [(self._at(frame), obj) for frame, obj in found]

    def outline_at(self, time: float, obj: int) -> Outline | None:
        """The outline at a time between frames, such as 3.25. None if the object is missing on either side."""
        if not 0 <= time <= self._project.shape[0] - 1:
            raise ContourTrackError(f"Time {time} is out of range. Choose one from 0 to {self._project.shape[0] - 1}.")
        return between.outline_at(self._project, time, obj)

    def retrack(
        self,
        outlines: Mapping[Any, Any],
        *,
        remove: Iterable[At | tuple[At, int]] = (),
        progress: Progress = None,
        divisions: Mapping[int, Sequence[int] | None] | None = None,
        side_outlines: Mapping[tuple[int, int], Any] | None = None,
    ) -> Self:
        """A new result with keyframes added, replaced or removed. This one stays valid.

        Only the spans beside the changed keyframes are read and tracked. Objects that are not
        mentioned change only under newly drawn pixels.

        Args:
            outlines: As for `track`. If it is empty and nothing is removed, a run that was stopped is finished.
            remove: Keyframes to drop: (frame, object), or a frame for all of its keyframes.
            progress: As for `track`.
            divisions: As for `track`. `{mother: None}` says that hers was no division: her descendants go, with
                their keyframes, and she gets a keyframe where they began, unless you draw her there or later.
                Of linked masks, a daughter of her size goes on as her instead, and the other becomes a cell of its own.
            side_outlines: As for `track`. All spans of their objects are tracked again. `{(axis, index): {}}` takes
                back those of a plane.
        """
        old, timeline = self._project, self._project.stack.geometry.timeline
        sides = as_side_outlines(side_outlines, old)
        added, removed = as_keyframes(outlines, old.frames, old.shape[1:], timeline), list(self._pairs(remove))
        old, stated = with_denials_joined(old, added, as_divisions(divisions))
        added, removed, stated = with_denials(old, added, removed, stated)
        project, work = revise(with_details(old, outlines), added, removed, stated, sides)
        warn_of_cuts(project, added)
        warn_of_dropped_masks(old, project)
        for frame, new, covered in mistaken_ids(old, added, stated):
            warnings.warn(
                f"Object {new} is new, and covers most of object {covered} on {frame_name(frame, timeline)}. "
                f"To mend that one, give {{{timeline.place(frame) if timeline else frame}: {{{covered}: outline}}}}.",
                stacklevel=2,
            )
        complete(project, work if added or removed or stated or sides else unfinished(project), progress)
        return type(self)(project)

    def extend(self, stack: Any = None, *, masks: Any = None, progress: Progress = None) -> Self:
        """A new result on the same stack with more frames at its end. This one stays valid.

        Earlier frames keep their labels. Only the new ones are tracked, from the last outlines, and a store gains them.

        Args:
            stack: The longer stack, as an array, a `Stack` or a path. Without it, the files are opened again.
            masks: For a result of `link`, those of the longer stack. Cloud systems need none.
            progress: As for `track`.
        """
        project = on_longer_stack(self._project, reopened(self._project, stack))
        return type(self)(run_by_frames(extension_steps(project, masks), progress, new_frames(project), "Tracking"))

    def mend(self, object: int, *, inside: Any = (), outside: Any = (), contrast_limits: Any = None) -> Self:
        """A new result in which these points are part of the object, or are not. This one stays valid.

        A click takes in or cuts off what hangs on its point, on the frames around it too, and leaves the rest. It makes
        no keyframe, and holds through later clicks and runs. One on a keyframe or a side outline mends that outline.

        Args:
            inside: (frame, row, column) points on parts that are missing. For a series, (time, slice, row, column).
            outside: Points on parts that do not belong.
            contrast_limits: The range of values in which you see the object best, as for `segment`.
        """
        return type(self)(mended(self._project, self._as_clicks(object, inside, outside), contrast_limits))

    def storm_track(self, *, colder_than: float | None = None, best_track: AnyPath | None = None) -> pd.DataFrame:
        """Of cyclones or cloud systems, a row per storm and time: position, speed, heading, and the cloud's measures.

        Args:
            colder_than: The threshold of the cold area, in the stack's own values. For kelvin it is 235 unless given.
            best_track: A file of IBTrACS, HURDAT2, ATCF or CSV to compare with.
        """
        from napari_contourtrack.io.storm_track import storm_track

        return storm_track(self._project, TrackOptions(colder_than, best_track))

    def export(
        self,
        path: AnyPath,
        *,
        what: str | None = None,
        overwrite: bool = False,
        colder_than: float | None = None,
        best_track: AnyPath | None = None,
        channels: Mapping[str, Any] | None = None,
    ) -> None:
        """Write a file for other tools, with the source's geometry. The extension chooses the format.

        Args:
            path: .tif, .nii.gz, .nrrd, .zarr or .nc for an image; .seg.nrrd (3D Slicer), .dcm (DICOM SEG), .json
                (COCO) or .pngs (a folder of indexed PNGs, as is any name that ends in a slash) for the labels;
                .zip (ImageJ ROIs), .geojson or .rtstruct.dcm for the outlines; .csv for the table; .mp4 or .png
                for the frames with their outlines; .geff, or a folder named *.ctc or *_RES (Cell Tracking
                Challenge), for the lineage; .stl, .obj or .ply for the surfaces of volumes.
            what: For an image, "labels" (the default), "uncertainty" or a name in `images`.
                For CSV, "table" (the default), "volumes", "summary", "measurements" or "beats". For COCO,
                "outlines" gives polygons in place of masks. For a folder of PNGs, "frames" gives the images.
                "track" gives a storm's as .csv, .nc, .geojson, or a map as .png.
            overwrite: Whether to replace a file that is there.
            colder_than, best_track: For a track, as in `storm_track`.
            channels: For the summary and the measurements, as in `measure`.
        """
        if channels and what not in MEASURED:
            raise ContourTrackError(
                "Channels are measured for the summary and the measurements. Add ", Option("what", "summary"), "."
            )
        project, found = with_channels(self._project, channels) if channels else (self._project, None)
        export(project, path, overwrite, what, TrackOptions(colder_than, best_track), found)

    def save(self, path: AnyPath, *, overwrite: bool = False) -> None:
        """Write all that `load` needs to go on, as one file. Name it *.contourtrack, so that napari knows it.

        Args:
            overwrite: Whether to replace another file. An earlier save of this same work, before or
                after any `retrack`, is replaced unasked.
        """
        save_project(self._project, path, overwrite)

    def __repr__(self) -> str:
        project = self._project
        return f"<Result of {project.method!r}: objects {project.objects} on {len(project.frames)} frames>"

    @cached_property
    def _table(self) -> pd.DataFrame:
        from napari_contourtrack.measures.series_table import table

        return table(self._project)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self.measure(per="object")

    def _at(self, frame: int) -> At:
        return cast(At, frame)

    def _frame(self, at: At) -> int:
        """The inverse of `_at`. It raises KeyError where there is no such frame."""
        if at not in range(self._project.shape[0]):
            raise KeyError(at)
        return int(cast(int, at))

    def _point(self, click: Click) -> tuple[int, ...]:
        return click.frame, click.row, click.column

    def _as_clicks(self, obj: int, inside: Any, outside: Any) -> list[Click]:
        frame_of = partial(as_frame_index, frames=self._project.frames)
        return as_clicks(self._project, obj, inside, outside, ("frame",), frame_of)

    def _as_given(self, array: da.Array) -> da.Array:
        return da.moveaxis(array, 0, self._project.axis) if self._project.axis else array

    def _pairs(self, remove: Iterable[Any]) -> Iterator[tuple[int, int]]:
        if not isinstance(remove, Iterable):
            raise ContourTrackError(f"`remove` is a list of frames or (frame, object) pairs, such as [{remove!r}].")
        for item in remove:
            pair = isinstance(item, tuple | list) and len(item) == 2
            frame = as_frame_index(item[0] if pair else item, self._project.frames)
            if frame not in self._project.keyframes:
                raise ContourTrackError(f"Frame {frame} has no keyframe. These have: {list(self._project.keyframes)}.")
            yield from ((frame, obj) for obj in ([as_object(item[1])] if pair else self._project.keyframes[frame]))


class _Contours(Mapping[At, Mapping[int, Outline]]):
    def __init__(self, result: Result[At]) -> None:
        self._result, self._project = result, result._project

    def __getitem__(self, at: At) -> dict[int, Outline]:
        records = self._project.records[self._result._frame(at)]
        return {obj: outline for obj in sorted(records) if (outline := records[obj].outline)}

    def __iter__(self) -> Iterator[At]:
        return map(self._result._at, range(len(self)))

    def __len__(self) -> int:
        return self._project.shape[0]
