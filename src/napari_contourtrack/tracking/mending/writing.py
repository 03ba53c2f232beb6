"""Put one object's mended log-odds into a frame's records."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, bounds, holds, mask_on
from napari_contourtrack.model.project import Project, Records
from napari_contourtrack.model.record import NOTHING_THERE, Extras, Record, Status
from napari_contourtrack.tracking.finishing.competition import TakenPixels
from napari_contourtrack.tracking.finishing.detection import SLOPE, Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.finishing.measures import with_intensities
from napari_contourtrack.tracking.finishing.records import finish, trimmed
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.running.through_frames import intensity_within
from napari_contourtrack.tracking.whole import constraints
from napari_contourtrack.tracking.whole.passes import tracked_from

_SUREST = 6.0  # the log-odds of the old outline, far from its border
_NEW = 0.6  # the confidence in an outline that a click has brought about, and in an absence that it has
_MENDED = 0.5  # the share of what a click changes that is taken to have been the expected error
_MOST = 0.97  # the confidence that clicks can bring


@dataclass(frozen=True, eq=False)
class Writer:
    """Writes the changes that one click or side outline brings about.

    Attributes:
        before: The records as they were.
        obeyed: The clicks that the records obeyed before, and this one.
        rival: The object on which the click lies, if that is another. It alone gives up pixels.
    """

    project: Project
    reader: Reader
    obj: int
    before: Records
    obeyed: tuple[Click, ...] = ()
    rival: int | None = None

    @classmethod
    def of(cls, project: Project, reader: Reader, click: Click) -> Writer:
        obeyed = (*(each for each in project.clicks if each != click and constraints.is_obeyed(project, each)), click)
        under = (
            obj
            for obj, record in project.records[click.frame].items()
            if obj != click.obj and holds(record.outline, click.row, click.column)
        )
        rival = next(under, None) if click.inside else None
        return cls(project, reader, click.obj, project.records.copy(), obeyed, rival)

    def outline(self, frame: int) -> Outline | None:
        return self.project.outline_of(self.obj, frame)

    def outline_before(self, frame: int) -> Outline | None:
        record = self.before[frame].get(self.obj)
        return record.outline if record else None

    def blend(self, frame: int, log_odds: Field, weights: np.ndarray) -> None:
        """Take the log-odds by their weights, and keep the old outline by the rest."""
        project, obj, old = self.project, self.obj, self.outline(frame)
        window = log_odds.grid.window | bounds(old) if old else log_odds.grid.window
        grid = Grid.over(window.grown(2) & Window.whole(project.shape[1:]))
        before = mask_on(old, grid)
        kept = np.clip(SLOPE * signed_distance(before), -_SUREST, _SUREST)
        share = Field(log_odds.grid, weights.astype(np.float32)).on(grid, 0)
        mended = Field(grid, kept + share * (np.clip(log_odds.on(grid), -_SUREST, _SUREST) - kept))
        mended = constraints.with_clicks((each for each in self.obeyed if each.frame == frame), obj, mended)
        mended = constraints.with_side_outlines(project, obj, frame, mended)
        if not np.array_equal(mended.values > 0, before):
            self._write(frame, mended, misfit(mended.values > 0, before))

    def replace(self, frame: int, outline: Outline | None) -> None:
        windows = [bounds(each) for each in (outline, self.outline(frame)) if each]
        grid = Grid.over(Window.covering(windows).grown(3))
        mask = mask_on(outline, grid)
        self.blend(frame, Field(grid, SLOPE * signed_distance(mask)), np.ones(grid.shape))

    def free_frames(self, frame: int, direction: int, within: range) -> range:
        """Those beyond this one, up to the object's next keyframe."""
        stop = frame + direction
        while stop in within and self.obj not in self.project.fixed_outlines.get(stop, {}):
            stop += direction
        return range(frame + direction, stop, direction)

    def track_on(self, frame: int, direction: int, within: range) -> None:
        """The passes go on from this frame, through those on which the object has no outline."""
        outline, ahead = self.outline(frame), self.free_frames(frame, direction, within)
        ahead = ahead[: next((count for count, each in enumerate(ahead) if self.outline(each)), len(ahead))]
        if outline and ahead:
            for each, found in tracked_from(self.project, self.obj, frame, outline, ahead).items():
                if found:
                    self.replace(each, found)

    def _write(self, frame: int, log_odds: Field, change: float) -> None:
        project, obj, shape = self.project, self.obj, self.project.shape[1:]
        self._spell_out_absence(frame)
        records = dict(project.records[frame])
        old = records.pop(obj, None)
        rival = (
            records.get(self.rival) if self.rival and self.rival not in project.fixed_outlines.get(frame, {}) else None
        )
        held = [record.outline for record in records.values() if record.outline and record is not rival]
        new = self._record(frame, log_odds, old, change, held)
        if self.rival and rival and new.outline:
            left = trimmed(rival, TakenPixels(shape, [new.outline]), shape)
            if left is not rival and left.outline:
                left = with_intensities(left, intensity_within(left.outline, frame, self.reader))
            records[self.rival] = left
        project.records[frame] = {**project.records[frame], **records, obj: new}

    def _spell_out_absence(self, frame: int) -> None:
        """One record stands for all frames after a cell's end. If it is back on one, each needs its own."""
        project, obj = self.project, self.obj
        last = project.records[project.frames[-1]].get(obj)
        if last and last.absent_since is not None and last.absent_since <= frame:
            for each in range(last.absent_since, project.frames.stop):
                record = project.records[each].get(obj, last)
                project.records[each] = {**project.records[each], obj: replace(record, absent_since=None)}

    def _record(self, frame: int, log_odds: Field, old: Record | None, change: float, held: list[Outline]) -> Record:
        project, obj = self.project, self.obj
        sure = old.measures.confidence if old and old.outline and math.isfinite(old.measures.confidence) else _NEW
        sure = max(sure, min(sure + _MENDED * change * (1 - sure), _MOST))
        crop = Field(log_odds.grid, self.reader.read(frame, log_odds.grid.window & Window.whole(project.shape[1:])))
        extras = old.extras if old else Extras()
        detection = Detection(obj, frame, 1, Evidence(1, 0, 0), min(sure, 0.99), log_odds, crop=crop, extras=extras)
        found = (log_odds.values > 0).any()
        new = finish([detection], held, project.method, project.shape[1:], exact={obj})[obj] if found else None
        drawn = obj in project.fixed_outlines.get(frame, {})
        if new is None or new.outline is None:
            most = 0.0 if drawn or old is None else (1 - _NEW) * old.measures.area
            measures = replace(NOTHING_THERE, confidence=1.0 if drawn else _NEW, area_high=most)
            return Record(Status.ABSENT, measures=measures, extras=extras.of_descent())
        new = replace(new, outline=new.outline.with_centre(old.outline.centre if old and old.outline else None))
        if drawn:
            return replace(new, status=Status.DRAWN, measures=new.measures.as_drawn(), uncertainty=None)
        return new
