"""Which of a file's shapes are one object, and what that is called."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import MAX_NAME, Legend, as_colour, default_colour, default_title, single_line
from napari_contourtrack.model.wording import some


@dataclass(frozen=True)
class Identity:
    """What a file says of a shape's object. Any of it may be unsaid.

    Attributes:
        obj: Its id, which settles the matter.
        category: Shapes of different categories are never one object.
        track: Within a category, the shapes that share it are one object.
        name: Of the shape. It may be the object's, or tell the frames apart, as "start" and "end" do.
        colour: In any form that `as_colour` takes.
    """

    obj: int | None = None
    category: str = ""
    track: Hashable = None
    name: str = ""
    colour: Any = None


def objects_of(path: Path, frames: Sequence[int], identities: Sequence[Identity]) -> tuple[list[int], Legend]:
    """Each shape's object. Those without an id are numbered as they come, after the highest id."""
    loose = [k for k, each in enumerate(identities) if each.obj is None and each.track is None]
    names = dict(zip(loose, _object_names(path, [(frames[k], identities[k]) for k in loose]), strict=True))
    fresh = count(max((each.obj or 0 for each in identities), default=0) + 1)
    numbers: dict[Hashable, int] = defaultdict(fresh.__next__)
    alike: dict[Hashable, Counter[int]] = defaultdict(Counter)
    objects, called = [], defaultdict(list)
    colours: dict[int, Any] = {}
    for k, (frame, each) in enumerate(zip(frames, identities, strict=True)):
        if k in names:
            kind = each.category, names[k]
            alike[kind][frame] += 1
            obj = numbers[*kind, alike[kind][frame]]
        else:
            obj = each.obj or numbers[each.category, each.track]
        objects.append(obj)
        called[obj].append(names.get(k, each.name) or each.category)
        if each.colour is not None:
            colours.setdefault(obj, each.colour)
    if any(len(on_frames) > 1 and max(on_frames.values()) > 1 for on_frames in alike.values()):
        warnings.warn(
            f"{path.name} does not say which shape is which object. They were numbered in their order on each frame.",
            stacklevel=5,
        )
    return objects, legend_from((obj, _shared(given), colours.get(obj)) for obj, given in called.items())


def legend_from(entries: Iterable[tuple[int, Any, Any]]) -> Legend:
    """From (object, name, colour). A flaw in these costs no outline, and a default is no choice."""
    names, colours = {}, {}
    for obj, given, colour in entries:
        if isinstance(given, str) and (name := single_line(given)[:MAX_NAME].strip()) not in ("", default_title(obj)):
            names[obj] = name
        with suppress(ContourTrackError):
            if colour is not None and as_colour(colour) != default_colour(obj):
                colours[obj] = as_colour(colour)
    return Legend(names, colours)


def _object_names(path: Path, shapes: Sequence[tuple[int, Identity]]) -> list[str]:
    """Names tell objects apart if one comes back on another frame, as it is or with another number at its end."""
    frames, given = [frame for frame, _ in shapes], [each.name for _, each in shapes]
    if len({(frame, each.category) for frame, each in shapes}) == len({each.category for _, each in shapes}):
        return given  # no category has a second frame
    stems = list(map(_stem, given))
    for names in given, stems:
        if max(Counter(name for name, _ in set(zip(names, frames, strict=True)) if name).values(), default=0) > 1:
            return names
    if len(different := dict.fromkeys(filter(None, stems))) > 1:
        warnings.warn(
            f"No name in {path.name} is on two frames ({some(different)}), so the names were not taken for objects. "
            "If they are different objects, add 'object 1', 'object 2' and so on to them.",
            stacklevel=6,
        )
    return [""] * len(given)


def _shared(names: Sequence[str]) -> str:
    for candidates in set(names) - {""}, set(map(_stem, names)) - {""}:
        if len(candidates) == 1:
            return candidates.pop()
    return ""


def _stem(name: str) -> str:
    return name.rstrip("0123456789 _.#-")


def id_in(name: str) -> int | None:
    """As in "object 7" or "0013-object-7"."""
    found = re.search(r"object[-_ ]?([0-9]{1,30})", name, re.IGNORECASE)
    return int(found[1]) if found else None
