"""The attributes of one frame, wherever classic or enhanced DICOM keeps them."""

from __future__ import annotations

import struct
from typing import Any

from pydicom.multival import MultiValue


class Tags:
    def __init__(self, header: Any, index: int) -> None:
        self.header, self.index = header, index
        each, shared = header.get("PerFrameFunctionalGroupsSequence"), header.get("SharedFunctionalGroupsSequence")
        self._groups = [*([each[index]] if each else []), *(shared or [])[:1]]

    def get(self, *paths: str) -> Any:
        """The first that has a value. In "Group/Name", Name is sought in that functional group and then at the top."""
        for path in paths:
            *groups, name = path.split("/")
            for holder in (*(_within(item, groups) for item in self._groups if groups), self.header):
                if holder is not None and name in holder and not holder[name].is_empty:
                    return holder[name].value
        return None

    def numbers(self, *paths: str) -> tuple[float, ...] | None:
        """None also where a scanner wrote something that is no number."""
        try:
            return tuple(map(float, listed(self.get(*paths)))) or None
        except (TypeError, ValueError):
            return None

    def number(self, *paths: str) -> float | None:
        return (self.numbers(*paths) or (None,))[0]

    def of_frame(self, vector: str) -> float | None:
        """This frame's entry in a list that has one for each, as nuclear medicine describes its frames."""
        values = listed(self.header.get(vector))
        return float(values[self.index]) if len(values) > self.index else None


def private(header: Any, group: int, creator: str, element: int, layout: str | None = None) -> float | None:
    """A vendor's number. Implicit VR leaves it as bytes: packed as struct's `layout` says, or else as text."""
    try:
        value = header.private_block(group, creator)[element].value
        if isinstance(value, bytes):
            value = struct.unpack_from(layout, value) if layout else value.decode().split("\\")
        return float(listed(value)[0])
    except (KeyError, IndexError, TypeError, ValueError, struct.error):
        return None


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, MultiValue | list | tuple) else [] if value is None else [value]


def _within(item: Any, groups: list[str]) -> Any:
    for group in groups:
        if not (items := item.get(group)):
            return None
        item = items[0]
    return item
