"""Video, with exact frame numbers: frame n is the n-th that a player shows, whatever the timestamps do."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import av
import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.video_decoding import Index, decoded, frame_at
from napari_contourtrack.io.stacks.volume import CHANNELS, COLUMNS, ROWS, Key, Planes, Request, Volume, check_frame_size
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind


def describe(path: Path, request: Request) -> Volume:
    with path.open("rb") as file, av.open(file, "r") as container:
        if not container.streams.video:
            raise ContourTrackError(
                f"{path.name} has no pictures: it is only sound, or cut short. Choose another file."
            )
        stream = container.streams.video[0]
        stored = stream.codec_context.format
        if stored is None:
            raise cut_short(path)
        grey, bits = stored.name.startswith("gray"), stored.components[0].bits
        layout = ("gray16le" if bits > 8 else "gray") if grey else ("rgb48le" if bits > 8 else "rgb24")
        dtype = np.dtype(np.uint16 if bits > 8 else np.uint8)
        # FFmpeg stretches 10 or 12 bits to 16.
        spare_bits = 16 - bits if 8 < bits < 16 and not request.uncalibrated else 0
        check_frame_size(path, (stream.codec_context.height, stream.codec_context.width))
        index, seconds = _index(path, container, stream)
    first = frame_at(index, 0)
    size, turns = (first.height, first.width), round(first.rotation / 90) % 4
    shape = (len(index.shown), *(size[::-1] if turns % 2 else size), *([] if grey else [3]))
    axes = (Axis("t", Kind.TIME, positions=seconds), ROWS, COLUMNS, CHANNELS)[: len(shape)]
    return Volume(path, axes, shape, dtype, Planes(partial(_read, index, layout, spare_bits, size, turns), shape[:1]))


def _index(path: Path, container: Any, stream: Any) -> tuple[Index, np.ndarray | None]:
    """List the packets without decoding them, and find the order in which they are shown."""
    fields, palettes = [], 0
    for p in container.demux(stream):
        if p.size:
            flags = (p.is_keyframe, p.is_discard, p.is_corrupt)
            fields.append((p.pos or 0, p.size, *flags, _stamp(p.pts), _stamp(p.dts), p.duration or 0))
            palettes += p.has_sidedata("palette")
    if not fields:
        raise cut_short(path)
    places, sizes, is_key, hidden, corrupt, pts, dts, durations = map(np.array, zip(*fields, strict=True))
    stamps = np.where(np.isnan(dts), pts, dts)
    if corrupt[-1] or _ends_early(container, stream, stamps, np.nan_to_num(pts + durations).max()):
        raise cut_short(path)
    # AVI has no times of showing, and a cut stream may start with frames that cannot be decoded.
    timed = container.format.name.startswith(("mov", "matroska"))
    plain = container.format.name == "avi" and not stream.codec_context.has_b_frames and sizes.min() > 8
    pts = stamps if plain else pts
    if (timed or plain) and is_key[0] and pts[0] == pts.min() and len(np.unique(pts)) == len(pts):
        order = np.argsort(pts)
        shown = order[~hidden[order]]
    else:
        order = shown = np.array([frame.pts for frame in decoded(path)], np.int64)
    if not len(shown):
        raise cut_short(path)
    # A frame is decoded from the last key packet that is shown no later than it.
    starts = np.zeros(len(fields), np.int64)
    starts[order] = np.maximum.accumulate(np.where(is_key[order], order, 0))
    # A palette comes with the first packet alone. One that changes, or that a codec builds on, needs every packet.
    if palettes > 1 or (palettes and stream.codec_context.name != "rawvideo"):
        starts[:] = 0
    seconds = np.sort((pts if np.isfinite(pts).all() and timed else stamps)[shown]) * float(stream.time_base)
    if not (np.diff(seconds) > 0).all():
        seconds = np.arange(len(shown)) / float(stream.guessed_rate or np.nan)
    index = Index(uuid4().hex, path, np.column_stack([places, sizes]), stamps, shown, starts[shown], bool(palettes))
    return index, seconds - seconds[0] if np.isfinite(seconds).all() else None


def _stamp(stamp: int | None) -> float:
    return np.nan if stamp is None else stamp


def _ends_early(container: Any, stream: Any, stamps: np.ndarray, end: float) -> bool:
    if container.format.name == "avi":  # it counts dropped frames too
        return bool(stamps[-1] + 1 < stream.frames - 2)
    if stream.frames:
        # An edit list may leave out the frames at the end, and then shortens the duration as well.
        reached = np.nanmax(stamps) - np.nanmin(stamps)
        return len(stamps) < stream.frames and bool(reached * (1 + 3 / len(stamps)) < (stream.duration or np.inf))
    if len(container.streams) > 1 or not container.format.name.startswith("matroska") or not container.duration:
        return False  # the duration is a guess, or may be the sound's
    reached = np.nanmax(stamps) + np.nanmax(np.diff(stamps), initial=0)
    return bool(max(reached, end) * 1.02 * stream.time_base < container.duration / av.time_base)


def _read(
    index: Index, layout: str, spare_bits: int, size: tuple[int, int], turns: int, number: int, key: Key
) -> np.ndarray:
    frame = frame_at(index, number)
    if (frame.height, frame.width) != size:
        raise ContourTrackError(f"The frames of {index.path.name} change size at frame {number}. Cut the video there.")
    # A frame's own converter is not safe to share between threads.
    converted = av.video.reformatter.VideoReformatter().reformat(frame, format=layout)
    return np.right_shift(np.rot90(converted.to_ndarray(), turns)[key], spare_bits, order="C")
