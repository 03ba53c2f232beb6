"""All that the user has drawn, named, chosen and tracked on one stack."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.shapes import Shape
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.lineage import founder, lives
from napari_contourtrack.model.cold_cloud import ColdCloud
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline, bounds
from napari_contourtrack.model.project import Project, SideOutlines
from napari_contourtrack.model.record import Record
from napari_contourtrack.model.timeline import Timeline, frame_name
from napari_contourtrack.tracking.planning.revision import unfinished

Key = tuple[int, int]  # frame and object
Keyframes = Mapping[Key, Outline | None]  # None where the object is absent

_LONGEST_NAME = 28  # characters


@dataclass(frozen=True, eq=False)
class Document:
    """It never changes. What waits to be tracked is the difference between `keyframes` and those of `project`.

    So a run replaces only `project`, and cannot overwrite what the user does meanwhile.

    Attributes:
        keyframes: Every one, tracked or not, however it was made.
        shapes: Those that a keyframe was drawn as, so that an ellipse stays an ellipse.
        side_shapes: Drawn across the frames, in another view. Their vertices are (frame, row, column).
        side_edits: Of a volume, the side outlines that wait to be tracked. The others are in `project`.
        last_read: For each layer that is only read, such as painted Labels, what it held the last time.
        legend: The names and colours that the user has given.
        project: None before the first run. No run writes into it: each hands over copies.
        pixels: The arrays, one a channel, that `project` was tracked on.
        timeline: If the frames are the slices of volumes through time.
        divisions: By mother, those that the user has stated, tracked or not.
        family_colours: Whether each cell is shown in the colour of the first of its family.
        spare_colours: Those that objects are shown in, where a neighbour has their usual one.
        deleted_places: The (frame, row, column) of the middle of each deleted cell, so that no run brings it back.
    """

    keyframes: Keyframes = field(default_factory=dict)
    shapes: Mapping[Key, tuple[Shape, ...]] = field(default_factory=dict)
    side_shapes: tuple[Shape, ...] = ()
    side_edits: SideOutlines = field(default_factory=dict)
    last_read: Mapping[Hashable, Mapping[Key, Outline]] = field(default_factory=dict)
    legend: Legend = field(default_factory=Legend)
    options: Options = field(default_factory=Options)
    project: Project | None = None
    pixels: tuple[Any, ...] = ()
    timeline: Timeline | None = None
    divisions: Mapping[int, Division] = field(default_factory=dict)
    family_colours: bool = False
    spare_colours: Mapping[int, str] = field(default_factory=dict)
    deleted_places: tuple[tuple[int, float, float], ...] = ()

    @cached_property
    def tracked_keyframes(self) -> dict[Key, Outline | None]:
        drawn = self.project.keyframes if self.project else {}
        return {(frame, obj): outline for frame in drawn for obj, outline in drawn[frame].items()}

    @cached_property
    def edits(self) -> dict[Key, Outline | None]:
        """The keyframes that are new or changed since the last run."""
        old = self.tracked_keyframes
        return {key: new for key, new in self.keyframes.items() if key not in old or not same(old[key], new)}

    @cached_property
    def removed(self) -> set[Key]:
        """The keyframes that are gone since the last run."""
        return self.tracked_keyframes.keys() - self.keyframes.keys()

    @cached_property
    def waiting(self) -> set[Key]:
        return self.edits.keys() | self.removed

    @property
    def has_outlines(self) -> bool:
        return bool(self.keyframes or self.project or self.side_edits)

    @property
    def is_volume(self) -> bool:
        """Whether it is one volume. That can be worked on in any view, and follows each edit at once."""
        kinds = (each.traits for each in (self.options, self.project) if each is not None)
        return self.timeline is None and all(traits.slices for traits in kinds)

    @cached_property
    def is_tracked(self) -> bool:
        """Whether a run would have nothing to do."""
        if self.project is None or self.waiting or self.side_edits:
            return False
        work = unfinished(replace(self.project, records=self.project.records.copy()))
        return not (work.spans or work.unmeasured)

    @cached_property
    def tracked_objects(self) -> set[int]:
        return set(self.project.objects if self.project else ())

    @cached_property
    def outlined_objects(self) -> set[int]:
        """Unlike `objects`, without those that have only a name."""
        drawn = {obj for (_, obj), outline in self.keyframes.items() if outline}
        return drawn.union(self.tracked_objects, *self.side_edits.values())

    @cached_property
    def objects(self) -> list[int]:
        drawn = (obj for _, obj in (*self.keyframes, *self.removed))
        return sorted({*drawn, *self.outlined_objects, *self.parents, *self.legend.names, *self.legend.colours})

    @cached_property
    def only_named(self) -> list[int]:
        """The objects that await their first outline, as those of a study do."""
        return sorted(self.legend.names.keys() - self.outlined_objects)

    @property
    def next_object(self) -> int:
        """For an outline that is none of the outlined objects'."""
        return min(self.only_named, default=max(self.objects, default=0) + 1)

    @cached_property
    def parents(self) -> dict[int, int]:
        return self.project.parents if self.project else {}

    @property
    def cold_cloud(self) -> ColdCloud | None:
        """What defines the objects, if they are cloud systems."""
        return self.project.linked.cold_cloud if self.project and self.project.linked else None

    @property
    def has_lineage(self) -> bool:
        """Volumes through time have none."""
        if (project := self.project) is None or self.timeline:
            return False
        return bool(project.traits.cells or project.linked or self.parents)

    @cached_property
    def lives(self) -> dict[int, range]:
        """Empty unless there are divisions: every object then has all the frames."""
        return lives(self.project) if self.project and self.parents else {}

    @cached_property
    def stated(self) -> dict[int, tuple[int, ...]]:
        """The daughters, by mother, of the divisions that wait to be tracked."""
        tracked = self.project.divisions if self.project else {}
        return {
            mother: each.daughters
            for mother, each in self.divisions.items()
            if each != tracked.get(mother)
            and any(self.edits.get((each.frame, obj)) for obj in each.daughters)
            and self.outlined_objects.issuperset(each.daughters)
        }

    @cached_property
    def shown_legend(self) -> Legend:
        legend = Legend(colours=self.spare_colours) | self.legend
        if not self.family_colours:
            return legend
        return legend | Legend(colours={obj: legend.colour(founder(self.parents, obj)) for obj in self.parents})

    def name(self, obj: int) -> str:
        """For the middle of a sentence."""
        return self.title(obj) if self.legend.names.get(obj) else f"object {obj}"

    def title(self, obj: int) -> str:
        """For the start of a sentence. A long name is cut short, so that the rest of the sentence has room."""
        title = self.legend.title(obj)
        return title if len(title) <= _LONGEST_NAME else f"{title[: _LONGEST_NAME - 1].rstrip()}…"

    @property
    def frame_word(self) -> str:
        return "slice" if self.timeline or self.options.traits.slices else "frame"

    @property
    def track_word(self) -> str:
        """For what has a track in the lineage."""
        return "system" if (self.project or self.options).traits.weather else "cell"

    def place(self, frame: int) -> str:
        """What to call a frame in the middle of a sentence."""
        return frame_name(frame, self.timeline) if self.timeline else f"{self.frame_word} {frame}"

    def records(self, frame: int) -> Mapping[int, Record]:
        """Those that no edit has outdated."""
        records = self.project.records_on(frame) if self.project else {}
        return {obj: record for obj, record in records.items() if (frame, obj) not in self.waiting}

    def edits_on(self, frame: int) -> Mapping[int, Outline | None]:
        return self._edits_by_frame.get(frame, {})

    def outlines(self, frame: int) -> dict[int, Outline]:
        """As the user sees them."""
        found = {**{obj: record.outline for obj, record in self.records(frame).items()}, **self.edits_on(frame)}
        return {obj: outline for obj, outline in found.items() if outline}

    def with_keyframes(
        self, changes: Keyframes, removed: Collection[Key] = (), shapes: Mapping[Key, tuple[Shape, ...]] | None = None
    ) -> Document:
        """`shapes` are what the `changes` were drawn as."""
        gone = {*changes, *removed}
        if not gone:
            return self
        changes = {key: new if key in removed else self._keeping_centre(key, new) for key, new in changes.items()}
        return replace(
            self,
            keyframes={**{key: old for key, old in self.keyframes.items() if key not in gone}, **changes},
            shapes={**{key: old for key, old in self.shapes.items() if key not in gone}, **(shapes or {})},
        )

    def with_outline(self, plane: tuple[int, int], obj: int, outline: Outline) -> Document:
        """As a keyframe, or as a side outline. `plane` is an axis and an index."""
        if plane[0] == 0:
            return self.with_keyframes({(plane[1], obj): outline})
        return replace(self, side_edits={**self.side_edits, plane: {**self.side_edits.get(plane, {}), obj: outline}})

    def with_mended(self, project: Project) -> Document:
        """Mending can change the keyframes too. Those that the user has edited meanwhile stay."""
        before, mended = self.tracked_keyframes, replace(self, project=project)
        changed = {
            key: outline
            for key, outline in mended.tracked_keyframes.items()
            if key not in self.waiting and not same(before.get(key, False), outline)
        }
        return mended.with_keyframes(changed)

    def without_side_edits(self, tracked: SideOutlines) -> Document:
        left = {
            place: {obj: new for obj, new in drawn.items() if new is not tracked.get(place, {}).get(obj)}
            for place, drawn in self.side_edits.items()
        }
        return replace(self, side_edits={place: drawn for place, drawn in left.items() if drawn})

    def as_tracked(self, keys: Collection[Key]) -> Document:
        """Without the edits that wait at `keys`."""
        old, keys = self.tracked_keyframes, self.waiting.intersection(keys)
        return self.with_keyframes({key: old[key] for key in keys if key in old}, keys)

    def with_read(self, layer: Hashable, read: Mapping[Key, Outline], frame: int | None = None) -> Document:
        """With what has changed in a layer that is only read. `read` is what it holds now, on all frames or one."""
        last = self.last_read.get(layer, {})
        before = {key: outline for key, outline in last.items() if frame in (None, key[0])}
        if before == read:
            return self
        new = {key: now for key, now in read.items() if now not in (before.get(key), self.keyframes.get(key))}
        erased = [key for key in before.keys() - read.keys() if self.keyframes.get(key) == before[key]]
        now = {**{key: outline for key, outline in last.items() if key not in before}, **read}
        return replace(self.with_keyframes(new, erased), last_read={**self.last_read, layer: now})

    def _keeping_centre(self, key: Key, new: Outline | None) -> Outline | None:
        """Mending a storm's outline does not take back the centre that was set for it."""
        centre = (old := self.keyframes.get(key)) and old.centre
        return new.with_centre(centre) if new and centre and not new.centre and is_near(new, centre) else new

    @cached_property
    def _edits_by_frame(self) -> dict[int, dict[int, Outline | None]]:
        return by_frame(self.edits)


def has_more_than_keyframes(project: Project) -> bool:
    """Whether it would still hold something to track without them."""
    return bool(project.side_outlines or project.draft)


def is_near(outline: Outline, point: Any) -> bool:
    """Whether the point could be the centre of a storm with this shield. Shear lays a centre bare beside it."""
    box = bounds(outline)
    return box.grown(max(box.shape) / 4).meets(Window.around(np.array([point])))


def same(first: object, second: object) -> bool:
    """Comparing vertices is slow, and mostly needless."""
    return first is second or first == second


def by_frame(keyframes: Keyframes) -> dict[int, dict[int, Outline | None]]:
    frames: dict[int, dict[int, Outline | None]] = {}
    for (frame, obj), outline in keyframes.items():
        frames.setdefault(frame, {})[obj] = outline
    return frames
