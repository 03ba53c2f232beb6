"""Keyframes cut each object's frames into spans. A directed span starts from one of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from napari_contourtrack.measures.lineage import lives
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project


@dataclass(frozen=True)
class Span:
    """One object's frames between two keyframes, or from one to the end. It holds neither keyframe."""

    obj: int
    frames: range

    @property
    def ends(self) -> tuple[int, int]:
        """The frames just outside it, where its keyframes are."""
        return self.frames.start - 1, self.frames.stop


@dataclass(frozen=True)
class DirectedSpan:
    """One object, followed from `outline` on frame `start` through `frames`, which may run backwards.

    Attributes:
        bounded: Whether a keyframe comes after the last frame.
        goal: That keyframe's outline; None if the object is absent there, or if there is none.
        parent: The object whose division this one came from; 0 if it starts from a keyframe.
        may_divide: Only on its way to the last frame: before a keyframe or a stated division it is one object.
        doubt: The chance that the division it came from was none.
        divided: It has ended in a division.
    """

    obj: int
    frames: range
    outline: Outline = field(compare=False)
    bounded: bool = field(compare=False)
    goal: Outline | None = field(compare=False)
    parent: int = 0
    may_divide: bool = False
    doubt: float = 0.0
    divided: bool = False

    @property
    def start(self) -> int:
        return self.frames.start - self.frames.step


def spans_between(obj: int, frames: range, keys: Iterable[int]) -> list[Span]:
    """Those into which the `keys`, in rising order, cut these frames."""
    ends = pairwise([frames.start - 1, *keys, frames.stop])
    return [Span(obj, range(before + 1, after)) for before, after in ends if after - before > 1]


def spans_of(project: Project) -> list[Span]:
    """Those to track. An object's last span also holds the divisions that are found on it, and what comes of them."""
    return _cut(project, stated_lives(project))


def lived_spans(project: Project) -> list[Span]:
    """As they have turned out: a mother's last span ends where she divides, and her daughters have their own."""
    return _cut(project, lives(project))


def stated_lives(project: Project) -> dict[int, range]:
    """Each drawn object's frames, from its birth to its division as far as the user has stated these."""
    frames, divisions = project.frames, project.divisions
    born = {obj: division.frame for division in divisions.values() for obj in division.daughters}
    born = {obj: entry.frame for obj, entry in project.entries.items()} | born
    return {
        obj: range(born.get(obj, frames.start), divisions[obj].frame if obj in divisions else frames.stop)
        for obj in project.drawn_objects
    }


def directions_of(project: Project, span: Span) -> list[DirectedSpan]:
    """One from each end at which the object is drawn. It starts from what other keyframes leave visible."""
    if span.obj in project.drafted:
        return []
    bounded = [span.obj in project.fixed_outlines.get(end, {}) for end in span.ends]
    outlines = [
        project.records[end][span.obj].outline if is_key else None
        for end, is_key in zip(span.ends, bounded, strict=True)
    ]
    if (division := project.divisions.get(span.obj)) and division.frame == span.frames.stop:
        bounded[1] = False  # she is absent there, but has not dwindled away
    to_end = span.frames.stop == project.frames.stop
    return [
        DirectedSpan(span.obj, frames, outline, bounded[1 - side], outlines[1 - side], may_divide=to_end)
        for side, (frames, outline) in enumerate(zip((span.frames, span.frames[::-1]), outlines, strict=True))
        if outline is not None
    ]


def _cut(project: Project, lives: Mapping[int, range]) -> list[Span]:
    cuts: dict[int, list[int]] = {obj: [] for obj in lives}
    for frame, drawn in sorted(project.fixed_outlines.items()):
        for obj in drawn:
            if frame in lives[obj]:
                cuts[obj].append(frame)
    return [span for obj, keys in cuts.items() for span in spans_between(obj, lives[obj], keys)]
