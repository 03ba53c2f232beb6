"""Read a stack back and forth, from several threads, within a bound on memory."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np

from napari_contourtrack.imaging.contrast import ContrastLimits
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.reader import Reader

_MOST_HELD = 2**26  # bytes of a lazy stack's chunks that are kept, so that the next look at them reads nothing


class Pixels:
    def __init__(self, reader: Reader, limits: ContrastLimits | None = None) -> None:
        self._reader, self._limits, self._lock = reader, limits, threading.Lock()

    def frame(self, index: int) -> Frame:
        return replace(self._reader.frame(index), read=partial(self.read, index))

    def read(self, frame: int, window: Window) -> np.ndarray:
        """The stack's own values within any contrast limits, as (rows, columns, channels)."""
        reader = self._reader
        with self._lock:
            known = len(reader.held)
            values = reader.read(frame, window)
            if len(reader.held) > known and self._held_bytes() > _MOST_HELD:
                reader.keep_only(frame)
        return self._limits.clipped(values) if self._limits else values

    def _held_bytes(self) -> int:
        return sum(chunk.values.nbytes for chunk in self._reader.held.values() if chunk.values is not None)
