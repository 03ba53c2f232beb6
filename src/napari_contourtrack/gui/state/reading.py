"""The outlines of a layer that is only read. Painted labels can be slow to read, so another thread does it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.side_view import painted_across
from napari_contourtrack.model.outline import Outline


@dataclass(frozen=True, eq=False)
class Contents:
    """`across` are the axes, among (frame, row, column), of the side views whose paint was left out."""

    layer: Hashable
    outlines: dict[Key, Outline]
    across: frozenset[int]

    def added_to(self, document: Document) -> Document:
        return document.with_read(self.layer, self.outlines)


@dataclass(frozen=True, eq=False)
class Reading:
    """`layer` identifies it, and any thread may call `outlines`."""

    layer: Hashable
    frame_shape: tuple[int, int]
    outlines: Callable[[], Iterator[tuple[Key, Outline]]]

    def contents(self) -> Contents:
        return self.sorted_out(dict(self.outlines()))

    def sorted_out(self, found: dict[Key, Outline]) -> Contents:
        """`found` is all that `outlines` gave."""
        lines = painted_across(found, self.frame_shape)
        return Contents(self.layer, {key: found[key] for key in found if key not in lines}, frozenset(lines.values()))
