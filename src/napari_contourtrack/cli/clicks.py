"""First outlines from --box, --click and --outside, in place of a file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from napari_contourtrack.cli.options import Options
from napari_contourtrack.model.errors import ContourTrackError

if TYPE_CHECKING:
    from napari_contourtrack.model.outline import Outline
    from napari_contourtrack.model.stack import Stack

FORMS = {
    "--box": "TOP,LEFT,BOTTOM,RIGHT",
    "--click": "ROW,COLUMN",
    "--outside": "ROW,COLUMN",
    "--contrast-limits": "LOW,HIGH",
}

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class ClickOptions:
    """Each box is an object, and one around another is its wall. Without one, all the clicks are on one object."""

    boxes: list[Numbers]
    inside: list[Numbers]
    outside: list[Numbers]
    contrast_limits: Numbers | str | None = None

    @classmethod
    def parse(cls, *given: Sequence[str] | None, contrast_limits: str | None = None) -> ClickOptions:
        """From the values of --box, --click and --outside."""
        flags = zip(("--box", "--click", "--outside"), given, strict=True)
        boxes, inside, outside = ([_numbers(flag, text) for text in texts or ()] for flag, texts in flags)
        if contrast_limits and "," in contrast_limits:
            return cls(boxes, inside, outside, _numbers("--contrast-limits", contrast_limits))
        return cls(boxes, inside, outside, contrast_limits)

    def keyframes(self, stack: Stack, options: Options) -> dict[Any, Any]:
        """By frame, or by time and slice for volumes through time."""
        frames = stack.along(options.axis).data
        method = options.saved_settings().method
        if timeline := stack.geometry.timeline:
            time = _index("--time", options.time, timeline.count)
            index = _index("--frame", options.frame, timeline.slices)
            return {(time, index): self._outlines_on(frames[time * timeline.slices + index], method)}
        index = _index("--frame", options.frame, len(frames))
        return {index: self._outlines_on(frames[index], method)}

    def _outlines_on(self, image: Any, method: str) -> dict[int, Outline]:
        from napari_contourtrack.methods.clicks import segment
        from napari_contourtrack.methods.clicks.walls import around_others

        outlined = partial(segment, image, outside=self.outside, contrast_limits=self.contrast_limits, method=method)
        if not self.boxes:
            return {1: outlined(inside=self.inside)}
        owners = {point: min(self.boxes, key=lambda box: _distance(point, box)) for point in self.inside}
        found: dict[int, Outline] = {}
        for obj, box in sorted(enumerate(self.boxes, 1), key=lambda pair: _area(pair[1])):
            inside = [at for at in self.inside if owners[at] is box]
            found[obj] = around_others(outlined(box=box, inside=inside), box, found.values(), image.shape)
        return dict(sorted(found.items()))


def with_commas(arguments: Sequence[str]) -> list[str]:
    """The numbers may stand apart, as those of --spacing do. typer cannot repeat an option that takes several."""
    joined, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        joined.append(word)
        if word in FORMS:
            count = len(FORMS[word].split(","))
            numbers = ",".join(rest[:count])
            if _has_form(word, numbers):
                rest[:count] = [numbers]
    return joined


def _index(flag: str, given: int | None, count: int) -> int:
    if given is None:
        raise ContourTrackError(f"Say where the box and clicks are: give {flag}, from 0 to {count - 1}.")
    if not 0 <= given < count:
        raise ContourTrackError(f"{flag} cannot be {given}. Choose one from 0 to {count - 1}.")
    return given


def _has_form(flag: str, text: str) -> bool:
    try:
        return all(map(math.isfinite, map(float, text.split(",")))) and text.count(",") == FORMS[flag].count(",")
    except ValueError:
        return False


def _numbers(flag: str, text: str) -> Numbers:
    if not _has_form(flag, text):
        raise ContourTrackError(f"{flag} cannot be {text!r}. Give the numbers {FORMS[flag]}.")
    return tuple(map(float, text.split(",")))


def _distance(point: Numbers, box: Numbers) -> tuple[float, float]:
    """From the box, and then its area: of boxes within each other, a click belongs to the smallest that holds it."""
    sides = [sorted(box[axis::2]) for axis in (0, 1)]
    gaps = [max(low - at, at - high, 0) for at, (low, high) in zip(point, sides, strict=True)]
    return math.hypot(*gaps), _area(box)


def _area(box: Numbers) -> float:
    top, left, bottom, right = box
    return abs((bottom - top) * (right - left))
