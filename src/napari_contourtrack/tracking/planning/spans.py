"""Keyframes cut each object's frames into spans. A directed span starts from one of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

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
    """

    obj: int
    frames: range
    outline: Outline = field(compare=False)
    bounded: bool = field(compare=False)
    goal: Outline | None = field(compare=False)
    parent: int = 0

    @property
    def may_divide(self) -> bool:
        """Only on its way to the last frame: before another keyframe of its own, it is known to be one object."""
        return self.frames.step > 0 and not self.bounded

    @property
    def start(self) -> int:
        return self.frames.start - self.frames.step


def spans_of(project: Project) -> list[Span]:
    cuts: dict[int, list[int]] = {obj: [] for obj in project.drawn_objects}
    for frame, drawn in sorted(project.keyframes.items()):
        for obj in drawn:
            cuts[obj].append(frame)
    return [
        Span(obj, range(before + 1, after))
        for obj, keys in cuts.items()
        for before, after in pairwise([project.frames.start - 1, *keys, project.frames.stop])
        if after - before > 1
    ]


def directions_of(project: Project, span: Span) -> list[DirectedSpan]:
    """One from each end at which the object is drawn. It starts from what other keyframes leave visible."""
    bounded = [span.obj in project.keyframes.get(end, {}) for end in span.ends]
    outlines = [
        project.records[end][span.obj].outline if is_key else None
        for end, is_key in zip(span.ends, bounded, strict=True)
    ]
    return [
        DirectedSpan(span.obj, frames, outline, bounded[1 - side], outlines[1 - side])
        for side, (frames, outline) in enumerate(zip((span.frames, span.frames[::-1]), outlines, strict=True))
        if outline is not None
    ]
