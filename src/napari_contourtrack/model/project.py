"""A piece of work: everything that was asked for, and everything that has been found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol
from uuid import uuid4

from napari_contourtrack.model.click import Click
from napari_contourtrack.model.division import Division, Entry
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.linked import Linked
from napari_contourtrack.model.outline import Outline, bounds
from napari_contourtrack.model.presets import Traits, traits_of
from napari_contourtrack.model.record import PARENT, Record
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training

# {frame: {object: outline, or None if absent}}. Where outlines overlap, the later lies on top.
Keyframes = Mapping[int, Mapping[int, Outline | None]]
# {(axis, index): {object: outline, or None if absent}}. An outline's rows are frames.
SideOutlines = Mapping[tuple[int, int], Mapping[int, Outline | None]]


class Records(Protocol):
    """Each frame's records by object, in memory or on disk. A frame is replaced whole, never changed."""

    def __getitem__(self, frame: int, /) -> Mapping[int, Record]:
        """Empty for a frame of which nothing is known."""

    def __setitem__(self, frame: int, records: Mapping[int, Record], /) -> None: ...

    def __iter__(self) -> Iterator[int]:
        """The frames of which something is known, in any order."""

    def copy(self) -> Records:
        """A cheap copy. What is set in one does not show in the other."""


class RecordsInMemory(dict[int, Mapping[int, Record]]):
    def __missing__(self, frame: int) -> Mapping[int, Record]:
        return {}

    def copy(self) -> RecordsInMemory:
        return RecordsInMemory(self)


@dataclass(frozen=True, eq=False)
class Project:
    """Only `records` changes, and only while a run fills it.

    Attributes:
        stack: With the tracking axis first.
        axis: Where that axis stood among the three of the user's stack, and stands in the outputs.
        frames: The frames to track.
        settings: Every field of the method's settings, with the preset applied, as JSON values.
        chosen: The names of the settings that the user has set. None if it was saved before version 3.
        identity: Shared by all revisions of one piece of work, so that a save may replace its own file and no other.
        legend: The objects' names and colours. They change no outline.
        inputs: What was read beside the stack's source, such as files of outlines. No output replaces these.
        view: How a viewer shows the work, as JSON values and arrays. It is only kept.
        divisions: By mother, those that the user has stated or confirmed.
        clicks: In the order in which they were made.
        side_outlines: Drawn on `volume.take(index, axis)`, where the axis is 1 or 2.
        draft: The outlines of objects that another tool has made. These are not tracked, only mended.
        heart: Which objects are the parts of a heart, and its phases, as far as the user has said so.
        new_objects: Whether objects like the drawn ones get ids of their own when they appear.
        entries: The first outlines of objects that were found with no mother, and whose family has been corrected.
        linked: Set if the outlines are given masks, which are not tracked again.
    """

    stack: Stack
    axis: int
    frames: range
    keyframes: Keyframes
    method: str
    preset: str | None
    settings: Mapping[str, Any]
    training: Training
    seed: int
    records: Records = field(default_factory=RecordsInMemory)
    identity: str = field(default_factory=lambda: uuid4().hex)
    legend: Legend = field(default_factory=Legend)
    inputs: tuple[Path, ...] = ()
    view: Mapping[str, Any] = field(default_factory=dict)
    divisions: Mapping[int, Division] = field(default_factory=dict)
    chosen: frozenset[str] | None = frozenset()
    clicks: tuple[Click, ...] = ()
    side_outlines: SideOutlines = field(default_factory=dict)
    heart: Heart = field(default_factory=Heart)
    draft: Keyframes = field(default_factory=dict)
    new_objects: bool = False
    entries: Mapping[int, Entry] = field(default_factory=dict)
    linked: Linked | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """Frames, rows and columns."""
        frames, rows, columns = self.stack.data.shape[:3]
        return frames, rows, columns

    def records_on(self, frame: int) -> Mapping[int, Record]:
        """The frame's own records, and one for each cell that has ended before it. Those hold no outline."""
        own, last = self.records[frame], self.records[self.frames[-1]]
        ended = {obj: last[obj] for obj in last if obj not in own and self._has_ended(last[obj], frame)}
        return {**own, **ended} if ended else own

    def record_of(self, obj: int, frame: int) -> Record | None:
        """As in `records_on`."""
        if own := self.records[frame].get(obj):
            return own
        last = self.records[self.frames[-1]].get(obj)
        return last if last and self._has_ended(last, frame) else None

    def volume_around(self, frame: int) -> range:
        """The frames of the volume that holds this one: in a series, those of its time."""
        timeline = self.stack.geometry.timeline
        return timeline.frames_around(frame) if timeline else self.frames

    def outline_of(self, obj: int, frame: int) -> Outline | None:
        record = self.records[frame].get(obj)
        return record.outline if record else None

    def _has_ended(self, last: Record, frame: int) -> bool:
        return last.absent_since is not None and last.absent_since <= frame < self.frames.stop

    @property
    def traits(self) -> Traits:
        return traits_of(self.preset)

    @property
    def objects(self) -> list[int]:
        return sorted({*self.drawn_objects, *self.found, *self._stated_parents})

    @property
    def parents(self) -> dict[int, int]:
        """The mother of each object that came from a division, be that stated or found.

        One that was drawn, and found to be born on its way back, names her on the first frame.
        """
        first = self.records[self.frames.start]
        noted = {obj: int(first[obj].extras.columns.get(PARENT, 0)) for obj in self.drawn_objects if obj in first}
        return {obj: mother for obj, mother in (noted | self.found | self._stated_parents).items() if mother}

    @property
    def found(self) -> dict[int, int]:
        """The objects that nobody drew, each with its mother, or with 0 if it has entered.

        Each has a record on the last frame, once its family has reached that.
        """
        found, drawn = dict[int, int](), set(self.drawn_objects)
        unseen = set(drawn)
        for frame in sorted(self.records, reverse=True):  # once a run is complete, the last frame is enough
            records = self.records[frame]
            for obj in records:
                if obj not in drawn and obj not in found and PARENT in (columns := records[obj].extras.columns):
                    found[obj] = int(columns[PARENT])
            if not (unseen := unseen.difference(records)):
                break
        return found

    @property
    def _stated_parents(self) -> dict[int, int]:
        return {obj: mother for mother, division in self.divisions.items() for obj in division.daughters}

    @cached_property
    def fixed_outlines(self) -> Keyframes:
        """What tracking starts from: the keyframes, and beneath them the first outlines of confirmed objects."""
        fixed = dict(self.keyframes)
        firsts = [(division.frame, division.outlines) for division in self.divisions.values() if division.outlines]
        for frame, outlines in firsts + [(entry.frame, {obj: entry.outline}) for obj, entry in self.entries.items()]:
            drawn = fixed.get(frame, {})
            fixed[frame] = {obj: outline for obj, outline in outlines.items() if obj not in drawn} | {**drawn}
        return fixed

    @property
    def drawn_frames(self) -> list[int]:
        """The keyframes, or where there are none, the middle frame of each side outline, or of the draft."""
        sideways = (bounds(each) for drawn in self.side_outlines.values() for each in drawn.values() if each)
        middles = {min(max((box.top + box.bottom - 1) // 2, 0), self.shape[0] - 1) for box in sideways}
        return sorted(self.keyframes or middles) or sorted(self.draft)[len(self.draft) // 2 :][:1]

    @cached_property
    def objects_drawn_sideways(self) -> set[int]:
        return {obj for drawn in self.side_outlines.values() for obj in drawn}

    @cached_property
    def drafted(self) -> set[int]:
        """The objects of the draft."""
        return {obj for outlines in self.draft.values() for obj in outlines}

    @property
    def drawn_objects(self) -> list[int]:
        on_keyframes = {obj for drawn in self.fixed_outlines.values() for obj in drawn}
        return sorted(on_keyframes | self.objects_drawn_sideways | self.drafted)
