"""Decoding any frame of a video, quickly when the frames are asked for in order, either way.

Going forwards, a paused decoder carries on. Going backwards, the frames that were decoded on the way
to one are kept for the next requests. Packets are told apart by their place in the file, not by timestamps.
"""

from __future__ import annotations

import io
import os
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np

from napari_contourtrack.io.stacks import cache
from napari_contourtrack.model.errors import ContourTrackError


@dataclass(frozen=True, eq=False)
class Index:
    """Packets are numbered as they lie in the file, and frames as they are shown.

    Attributes:
        packets: Each packet's place and size in bytes.
        stamps: Each packet's timestamp to seek by.
        shown: Each frame's packet.
        starts: For each frame, the packet to start decoding at.
        primed: The decoder must have seen the first packet.
    """

    name: str
    path: Path
    packets: np.ndarray
    stamps: np.ndarray
    shown: np.ndarray
    starts: np.ndarray
    primed: bool


@dataclass(eq=False)
class _Paused:
    name: str
    frames: Iterator[Any]
    last: int


_paused: deque[_Paused] = deque(maxlen=4)  # several passes may run at once
_lock = threading.Lock()


def frame_at(index: Index, number: int) -> Any:
    packet = int(index.shown[number])
    if (frame := cache.recall((index.name, packet))) is not None:
        return frame
    frames = _resumed(index, number) or decoded(index.path, index, int(index.starts[number]))
    frame = _reached(index, number, frames)
    if frame is None and index.starts[number]:  # a "key" packet from which the picture recovers only by degrees
        frame = _reached(index, number, decoded(index.path))
    if frame is None:
        raise ContourTrackError(
            f"Frame {number} of {index.path.name} cannot be decoded. Copy or export the video again."
        )
    return frame


def _reached(index: Index, number: int, frames: Iterator[Any]) -> Any:
    """None if `frames` do not hold it."""
    packet, passed = int(index.shown[number]), deque[Any]()
    for frame in frames:
        size = sum(plane.buffer_size for plane in frame.planes)
        passed.append(frame)
        if len(passed) > max(cache.BUDGET // 2 // size, 1):
            passed.popleft()
        if frame.pts == packet:
            if len(passed) > 1:  # one step forwards must not push out what a backward pass waits for
                for kept in passed:
                    cache.keep((index.name, kept.pts), kept, size)
            with _lock:
                _paused.append(_Paused(index.name, frames, number))
            return frame
    return None


def decoded(path: Path, index: Index | None = None, start: int = 0) -> Iterator[Any]:
    """The frames from packet `start` on, each with its packet's number as `pts`."""
    if index and start:
        with _opened(path) as container:
            stream = container.streams.video[0]
            if index.primed:
                stream.decode(next(packet for packet in container.demux(stream) if packet.size))
            if found := _sought(container, stream, index, start):
                packets, first = found
                yield from _numbered(stream, packets, first, start)
                return
    with _opened(path) as container:  # from the beginning, also where seeking fails
        stream = container.streams.video[0]
        yield from _numbered(stream, container.demux(stream), 0, 0 if index and index.primed else start)


def _opened(path: Path) -> Any:
    return av.open(io.BufferedReader(_Unheld(path), 2**18), "r")


def _resumed(index: Index, number: int) -> Iterator[Any] | None:
    """A paused decoder that is nearer to the frame than its key packet is."""
    with _lock:
        behind = [paused for paused in _paused if paused.name == index.name and paused.last < number]
        near = [paused for paused in behind if index.starts[paused.last + 1] == index.starts[number]]
        if not near:
            return None
        nearest = max(near, key=lambda paused: paused.last)
        _paused.remove(nearest)
        return nearest.frames


def _sought(container: Any, stream: Any, index: Index, start: int) -> tuple[Iterator[Any], int] | None:
    """The packets from some point no later than `start`, and the number of the first."""
    for stamp in index.stamps[[start, start - 1]]:
        try:
            container.seek(int(stamp), stream=stream)
            packets = container.demux(stream)
            first = next(packets)
        except (av.FFmpegError, ValueError):
            continue
        matches = np.flatnonzero((index.packets == (first.pos or 0, first.size)).all(axis=1))
        if len(matches) == 1 and matches[0] <= start:
            return chain([first], packets), int(matches[0])
    return None


def _numbered(stream: Any, packets: Iterator[Any], first: int, start: int) -> Iterator[Any]:
    for number, packet in enumerate((packet for packet in packets if packet.size), first):
        if number >= start:
            packet.pts = number
            yield from stream.decode(packet)
    yield from stream.decode(None)


class _Unheld(io.RawIOBase):
    """A file that is open only during a read, so that a paused decoder does not stop Windows from moving it."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = self._path.stat().st_size if whence == os.SEEK_END else self._position if whence == os.SEEK_CUR else 0
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb", buffering=0) as file:
            file.seek(self._position)
            count = file.readinto(buffer) or 0
        self._position += count
        return count
