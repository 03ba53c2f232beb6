"""What objects are called, and the colours in which they are shown."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_contourtrack.model.coerce import as_object
from napari_contourtrack.model.errors import ContourTrackError

MAX_NAME = 200  # characters

# Clear on grey images and in both of napari's themes. Yellow and orange are left to the uncertainty.
PALETTE = (
    "#00b4e6", "#e64bc8", "#2ebd59", "#8c78ff", "#f0506e", "#14c8aa",
    "#3c78f0", "#96be28", "#b45ae6", "#ff8cb4", "#468c8c", "#aa785a",
)  # fmt: skip

# Control characters, and what no encoding or XML can hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Legend:
    """Only what has been chosen, by object. It may speak of objects that have not been drawn.

    Attributes:
        names: One line of plain text each. Several objects may share a name.
        colours: As "#rrggbb".
    """

    names: Mapping[int, str] = field(default_factory=dict)
    colours: Mapping[int, str] = field(default_factory=dict)

    def title(self, obj: int) -> str:
        return self.names.get(obj) or default_title(obj)

    def colour(self, obj: int) -> str:
        return self.colours.get(obj) or default_colour(obj)

    def rgb(self, obj: int) -> tuple[int, int, int]:
        red, green, blue = bytes.fromhex(self.colour(obj)[1:])
        return red, green, blue

    def changed(self, names: Any = None, colours: Any = None) -> Legend:
        """With the user's choices by object, checked. None takes a choice back."""
        return Legend(
            _changed(self.names, names, "name", _as_name), _changed(self.colours, colours, "colour", as_colour)
        )

    def __or__(self, other: Legend) -> Legend:
        return Legend({**self.names, **other.names}, {**self.colours, **other.colours})

    def __bool__(self) -> bool:
        return bool(self.names or self.colours)


def default_title(obj: int) -> str:
    return f"Object {obj}"


def default_colour(obj: int) -> str:
    """It follows from the id alone, so an object keeps it whatever others come and go."""
    return PALETTE[(obj - 1) % len(PALETTE)]


def single_line(text: str) -> str:
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def as_colour(given: Any) -> str:
    """From a name or a code as in CSS, or from red, green and blue: whole numbers to 255, or fractions to 1."""
    from PIL import ImageColor

    try:
        rgb = np.asarray(ImageColor.getrgb(given.strip()) if isinstance(given, str) else given)
        rgb = rgb * 255 if rgb.dtype.kind == "f" else rgb
        if rgb.dtype.kind in "uif" and rgb.shape in ((3,), (4,)) and ((rgb >= 0) & (rgb <= 255)).all():
            return f"#{rgb[:3].round().astype(np.uint8).tobytes().hex()}"
    except ValueError:
        pass
    raise ContourTrackError(f'{given!r:.40} is not a colour. Write it like "red", "#ff8000" or (255, 128, 0).')


def _as_name(given: Any) -> str:
    if not isinstance(given, str):
        raise ContourTrackError(f"An object's name is text, not {given!r:.40}. Put it in quotes.")
    if len(name := single_line(given)) > MAX_NAME:
        raise ContourTrackError(f"The name {name[:20]!r}… has {len(name):,} characters; the limit is {MAX_NAME}.")
    return name


def _changed(old: Mapping[int, str], given: Any, what: str, check: Callable[[Any], str]) -> dict[int, str]:
    if not isinstance(given, Mapping | None):
        raise ContourTrackError(f"Give {what}s by object, as {{1: {what}}}, not as {type(given).__name__}.")
    chosen = dict(old)
    for obj, value in (given or {}).items():
        taken_back = value is None or (isinstance(value, str) and not value)
        chosen[as_object(obj)] = "" if taken_back else check(value)
    return {obj: value for obj, value in sorted(chosen.items()) if value}
