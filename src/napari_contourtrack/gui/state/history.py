"""The versions of a document, for undo and redo."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from napari_contourtrack.gui.state.document import Document

MOST_STEPS = 200  # versions share all that they have in common, so only repeated runs cost memory


class _Step(NamedTuple):
    name: str
    other_side: Document


class Mark(NamedTuple):
    """All that a history held at one moment."""

    past: tuple[_Step, ...]
    current: Document
    future: tuple[_Step, ...]


class History:
    """The only holder of the current document. A step's name completes "Took back …"."""

    def __init__(self, document: Document) -> None:
        self._current = document
        self._past: deque[_Step] = deque(maxlen=MOST_STEPS)
        self._future: list[_Step] = []

    @property
    def current(self) -> Document:
        return self._current

    @property
    def to_undo(self) -> str | None:
        return self._past[-1].name if self._past else None

    @property
    def to_redo(self) -> str | None:
        return self._future[-1].name if self._future else None

    @property
    def ever_drawn(self) -> bool:
        versions = (self._current, *(step.other_side for step in (*self._past, *self._future)))
        return any(version.has_outlines for version in versions)

    def commit(self, document: Document, name: str, join: bool = False) -> None:
        """With `join`, a run of steps of one name is undone at once."""
        if document is not self._current:
            if not (join and name == self.to_undo and not self._future):
                self._past.append(_Step(name, self._current))
            self._current, self._future = document, []

    def amend(self, document: Document) -> None:
        """A change that is no step of the user's."""
        self._current = document

    def amend_all(self, change: Callable[[Document], Document]) -> None:
        """Also the earlier versions, so that undoing an edit made during a run keeps what the run found since."""
        self._current = change(self._current)
        self._past = deque((_Step(name, change(version)) for name, version in self._past), MOST_STEPS)

    def mark(self) -> Mark:
        return Mark(tuple(self._past), self._current, tuple(self._future))

    def return_to(self, mark: Mark) -> None:
        """As if nothing had happened since. Unlike `undo`, it leaves nothing to redo."""
        self._past, self._current, self._future = deque(mark.past, MOST_STEPS), mark.current, list(mark.future)

    def forget(self) -> None:
        self._past.clear()

    def undo(self) -> None:
        name, earlier = self._past.pop()
        self._future.append(_Step(name, self._current))
        self._current = earlier

    def redo(self) -> None:
        name, later = self._future.pop()
        self._past.append(_Step(name, self._current))
        self._current = later
