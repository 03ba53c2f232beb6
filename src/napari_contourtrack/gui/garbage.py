"""Keep Python's collector of garbage from going through napari and a large result again and again.

A full collection holds every thread for as long as it takes to visit all objects: 0.4 s with 500 cells. So what is
alive while the window rests is frozen, and later collections visit only what is newer. Frozen objects are still freed
when nothing refers to them, as old documents are. Only circles of references stay, and layers are such circles.
"""

from __future__ import annotations

import gc
import sys

from qtpy.QtCore import QObject

from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

MANY_OBJECTS = 200_000  # new ones: fewer are visited in 30 ms

_REST_MS = 200
_THAWED_MS = 3000  # for all that has to do with a deleted layer to let go of it


class Freezing(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._frozen = 0  # objects, as blocks of memory: asking the collector takes as long as a collection
        self._generation = 1  # to collect first. At the start the oldest is all of napari, and has little garbage.
        self._rested, self._thawed = debounced(self, _REST_MS, self._freeze), debounced(self, _THAWED_MS, self._freeze)
        for signal in (session.docked, session.revised):
            signal.connect(self._wait_for_rest)
        session.viewer.layers.events.removing.connect(self._thaw)

    def _wait_for_rest(self) -> None:
        if not self._thawed.isActive():
            self._rested.start()

    def _freeze(self) -> None:
        """Not during a job, whose chunks of frames would be frozen too."""
        session = self._session
        if session.runner.busy or session.learning.busy:
            self._rested.start()
        elif session.viewer.layers and sys.getallocatedblocks() > self._frozen + MANY_OBJECTS:
            gc.collect(self._generation)
            gc.freeze()
            self._frozen, self._generation = sys.getallocatedblocks(), 2

    def _thaw(self) -> None:
        """A layer is about to go, as all do when the window closes."""
        if self._frozen:
            gc.unfreeze()
            self._frozen = 0
        self._rested.stop()
        self._thawed.start()
