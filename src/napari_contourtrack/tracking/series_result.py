"""What `track_volumes` returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self
from uuid import uuid4

import dask.array as da

from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.series import by_time, timeline_of, volume_stack
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.constraints_input import as_clicks
from napari_contourtrack.tracking.planning.neighbourhood import Position
from napari_contourtrack.tracking.progress import Progress
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.series_input import as_position, as_time, by_frame
from napari_contourtrack.tracking.whole.scope import settings_for_slices

if TYPE_CHECKING:
    import pandas as pd


class SeriesResult(Result[Position]):
    """A `Result` of volumes through time. Wherever that has a frame, this has a (time, slice)."""

    @property
    def volumes(self) -> pd.DataFrame:
        """A row per time and object with its volume and that volume's 90% interval."""
        return self._volumes.copy()

    @property
    def cardiac_function(self) -> pd.DataFrame:
        """With `cine`, a row per chamber: its two phases, their volumes, stroke volume and ejection fraction."""
        from napari_contourtrack.measures.series_table import cardiac_function

        return cardiac_function(self._project, self._volumes)

    @property
    def heart(self) -> dict[str, Any]:
        """What `with_heart` takes. The parts that you have not named are as they were found, or None."""
        from napari_contourtrack.measures.heart_parts import parts_of

        return asdict(parts_of(self._project))

    @property
    def heart_report(self) -> pd.DataFrame:
        """With `cine`, a row per measure: of both ventricles, of the wall and its segments, and per body surface."""
        from napari_contourtrack.measures.heart_report import heart_report

        return heart_report(self._project, self._volumes)

    def with_heart(self, **values: Any) -> Self:
        """This result with more said of its heart. No outline changes, and None takes a value back.

        Args:
            values: The object that is the `cavity`, the `wall` or the `right_ventricle`; the time of `end_diastole`
                or `end_systole`; and `body_surface_m2`.
        """
        project = self._project
        if not project.traits.cycle:
            raise ContourTrackError("A heart needs the times to be one beat. Track with the preset cine.")
        heart = project.heart.changed(values, self._timeline.count)
        heart.require_among(project.objects)
        return type(self)(replace(project, heart=heart))

    @property
    def lineage(self) -> pd.DataFrame:
        """A row per object, with times for `first_frame` and `last_frame`. In volumes no object divides."""
        found, slices = super().lineage, self._timeline.slices
        return found.assign(first_frame=found["first_frame"] // slices, last_frame=found["last_frame"] // slices)

    def outline_at(self, time: float, obj: int) -> Outline | None:
        """Refused, since a time has many outlines."""
        raise ContourTrackError("A volume has an outline on each slice. Read them from contours[time, slice].")

    def at_time(self, time: int) -> Result:
        """One volume as a result along slices, for the exports that hold no time, such as DICOM SEG."""
        project, timeline = self._project, self._timeline
        time = as_time(time, timeline)
        frames, data = timeline.frames_at(time), project.stack.data
        stack = volume_stack(project.stack, time, pixels=not isinstance(data, MissingPixels))
        if isinstance(data, MissingPixels):
            stack = replace(stack, data=replace(data, shape=stack.data.shape))
        records = RecordsInMemory(enumerate(dict(project.records[frame]) for frame in frames))
        keyframes = {k: dict(project.keyframes[f]) for k, f in enumerate(frames) if f in project.keyframes}
        for obj in project.objects:  # a result has a keyframe for each object, so its largest outline stands in
            if not any(drawn.get(obj) for drawn in keyframes.values()):
                outlines = {k: each[obj] for k, each in records.items() if obj in each and each[obj].outline}
                largest = max(outlines, key=lambda k: outlines[k].measures.area, default=0)
                keyframes.setdefault(largest, {})[obj] = outlines[largest].outline if outlines else None
        settings = settings_for_slices(project).model_dump(mode="json")
        alone = replace(project, stack=stack, frames=range(len(frames)), preset="slices", settings=settings, view={})
        clicks = (each._replace(frame=each.frame - frames.start) for each in project.clicks if each.frame in frames)
        alone = replace(alone, clicks=tuple(clicks), heart=Heart())
        return Result(replace(alone, keyframes=dict(sorted(keyframes.items())), records=records, identity=uuid4().hex))

    def retrack(
        self,
        outlines: Mapping[Any, Any],
        *,
        remove: Iterable[Any] = (),
        progress: Progress = None,
        divisions: Mapping[int, Sequence[int] | None] | None = None,
        side_outlines: Mapping[tuple[int, int], Any] | None = None,
    ) -> Self:
        """A new result with keyframes added, replaced or removed. This one stays valid.

        A new outline spreads along slices and time until it agrees with what is there, or another keyframe is nearer.

        Args:
            outlines: As for `track_volumes`. If it is empty and nothing is removed, a run that was stopped is finished.
            remove: Keyframes to drop: ((time, slice), object), or a (time, slice) for all of its keyframes.
            progress: As for `track`.
            divisions: None, since in volumes no object divides.
            side_outlines: None, since they are for one volume.
        """
        if divisions:
            raise ContourTrackError("In volumes through time no object divides. Draw each daughter as a new object.")
        drawn, removed = by_frame(outlines, self._timeline), list(self._removed(remove))
        return super().retrack(drawn, remove=removed, progress=progress, side_outlines=side_outlines)

    def __repr__(self) -> str:
        project, timeline = self._project, self._timeline
        size = f"{timeline.slices} slices at {timeline.count} times"
        return f"<Result of {project.method!r}: objects {project.objects} on {size}>"

    @property
    def _timeline(self) -> Timeline:
        return timeline_of(self._project.stack)

    @cached_property
    def _volumes(self) -> pd.DataFrame:
        from napari_contourtrack.measures.series_table import volumes

        return volumes(self._project, self._table)

    def _at(self, frame: int) -> Position:
        return self._timeline.place(frame)

    def _frame(self, at: Position) -> int:
        try:
            return self._timeline.frame(*as_position(at, self._timeline))
        except ContourTrackError:
            raise KeyError(at) from None

    def _point(self, click: Click) -> tuple[int, ...]:
        return *self._at(click.frame), click.row, click.column

    def _as_clicks(self, obj: int, inside: Any, outside: Any) -> list[Click]:
        def frame_of(time: int, index: int) -> int:
            return self._timeline.frame(*as_position((time, index), self._timeline))

        return as_clicks(self._project, obj, inside, outside, ("time", "slice"), frame_of)

    def _as_given(self, array: da.Array) -> da.Array:
        volumes: da.Array = by_time(array, self._timeline)
        return volumes

    def _removed(self, remove: Iterable[Any]) -> Iterator[Any]:
        if not isinstance(remove, Iterable):
            raise ContourTrackError(f"`remove` cannot be {remove!r}. Give a list, such as [(3, 0)] or [((3, 0), 1)].")
        for item in remove:
            pair = isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], tuple | list)
            position = as_position(item[0] if pair else item, self._timeline)
            frame = self._timeline.frame(*position)
            drawn = self._project.keyframes.get(frame, {})
            if not drawn or (pair and item[1] not in list(drawn)):
                whose = f" of object {item[1]}" if pair else ""
                raise ContourTrackError(
                    f"There is no keyframe{whose} at {position}. These have one: {list(self.keyframes)}."
                )
            yield (frame, item[1]) if pair else frame


def result_of(project: Project) -> Result[Any]:
    return SeriesResult(project) if project.stack.geometry.timeline else Result(project)
