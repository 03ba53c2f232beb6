"""What the user has said of a heart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from napari_contourtrack.model.coerce import as_object, as_whole
from napari_contourtrack.model.errors import ContourTrackError

PARTS = ("cavity", "wall", "right_ventricle")
PHASES = ("end_diastole", "end_systole")
LARGEST_BODY = 5.0  # square metres


@dataclass(frozen=True)
class Heart:
    """What is None is found from the outlines, where it can be.

    Attributes:
        cavity: The object that is the left ventricle's blood. `wall` is the muscle around it.
        end_diastole: A time of the series, as is `end_systole`.
    """

    cavity: int | None = None
    wall: int | None = None
    right_ventricle: int | None = None
    end_diastole: int | None = None
    end_systole: int | None = None
    body_surface_m2: float | None = None

    @property
    def parts(self) -> tuple[int | None, ...]:
        return self.cavity, self.wall, self.right_ventricle

    def changed(self, given: Any, times: int) -> Heart:
        """With the user's values by name, checked. None takes one back."""
        names = [each.name for each in fields(self)]
        if not isinstance(given, Mapping | None):
            raise ContourTrackError(f'Describe the heart by name, as {{"cavity": 1, "wall": 2}}, not as {given!r:.40}.')
        values: dict[str, Any] = {}
        for name, value in (given or {}).items():
            if name not in names:
                raise ContourTrackError(f"A heart has no {name!r}. Choose from: {', '.join(names)}.")
            values[name] = None if value is None else _checked(name, value, times)
        heart = replace(self, **values)
        objects = [obj for obj in heart.parts if obj]
        if len(set(objects)) < len(objects):
            raise ContourTrackError("One object cannot be two parts of the heart. Give each part an object of its own.")
        if heart.end_diastole is not None and heart.end_diastole == heart.end_systole:
            raise ContourTrackError("End-diastole and end-systole cannot be the same time. Choose another for one.")
        return heart

    def among(self, objects: list[int]) -> Heart:
        """Without the parts whose objects are gone."""
        cavity, wall, right = (obj if obj in objects else None for obj in self.parts)
        return replace(self, cavity=cavity, wall=wall, right_ventricle=right)

    def require_among(self, objects: list[int]) -> None:
        for name, obj in zip(PARTS, self.parts, strict=True):
            if obj and obj not in objects:
                known = ", ".join(map(str, objects[:20]))
                raise ContourTrackError(f"There is no object {obj} to be the {name}. Choose from {known}.")


def _checked(name: str, value: Any, times: int) -> float:
    if name in PARTS:
        return as_object(value)
    if name in PHASES:
        time = as_whole(value, f"The time of {name}")
        if not 0 <= time < times:
            raise ContourTrackError(f"There is no time {time} for {name}. Choose one from 0 to {times - 1}.")
        return time
    if not (isinstance(value, Real) and 0 < float(value) <= LARGEST_BODY):
        raise ContourTrackError(f"The body's surface cannot be {value!r:.40}. Give it in square metres, such as 1.8.")
    return float(value)
