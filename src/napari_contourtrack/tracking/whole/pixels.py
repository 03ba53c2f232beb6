"""Read a stack back and forth, from several threads, within a bound on memory."""

import threading

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.reader import Reader

_MOST_HELD = 2**26  # bytes of a lazy stack's chunks that are kept, so that the next look at them reads nothing


class Pixels:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._lock = reader, threading.Lock()

    def read(self, frame: int, window: Window) -> np.ndarray:
        """The stack's own values, as (rows, columns, channels)."""
        reader = self._reader
        with self._lock:
            known = len(reader.held)
            values = reader.read(frame, window)
            if len(reader.held) > known and self._held_bytes() > _MOST_HELD:
                reader.keep_only(frame)
        return values

    def _held_bytes(self) -> int:
        return sum(chunk.values.nbytes for chunk in self._reader.held.values() if chunk.values is not None)
