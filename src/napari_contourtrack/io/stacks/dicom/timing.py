"""When a frame was taken, by each of DICOM's clocks, and which of them orders the frames of a slice."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from pydicom.valuerep import DT

from napari_contourtrack.io.stacks.dicom.tags import Tags, listed

_LONGEST_BEAT = 2.0  # seconds
_DAY = 86400.0
_ANY_DAY = "20000101"


class Timing(NamedTuple):
    """NaN where the header does not say.

    Attributes:
        point: The number of its time point.
        trigger: Seconds since the heart's R wave.
        percent: How far the heartbeat or the breath has come.
        clock: Seconds since some moment that the series shares.
        interval: The declared seconds between time points.
    """

    point: float = np.nan
    trigger: float = np.nan
    percent: float = np.nan
    clock: float = np.nan
    interval: float = np.nan


def timing_of(tags: Tags, loop: np.ndarray | None) -> Timing:
    """`loop` is what `loop_seconds` gave for the file."""
    heart = "CardiacSynchronizationSequence/"
    index = tags.number("FrameContentSequence/TemporalPositionIndex", "TemporalPositionIdentifier")
    trigger = tags.number(f"{heart}NominalCardiacTriggerDelayTime", f"{heart}TriggerTime")
    percent = tags.number(
        f"{heart}NominalPercentageOfCardiacPhase",
        "RespiratorySynchronizationSequence/NominalPercentageOfRespiratoryPhase",
    )
    clock = _clock(tags) if loop is None else loop[tags.index]
    values = (index or tags.of_frame("TimeSlotVector"), trigger, percent, clock, tags.number("TemporalResolution"))
    return Timing(*(np.array(values, np.float64) / (1, 1000, 1, 1, 1000)).tolist())


def loop_seconds(header: Any, count: int) -> np.ndarray | None:
    """The times of a cine loop's frames. None if the file is not one."""
    if count == 1:
        return None
    if len(steps := listed(header.get("FrameTimeVector"))) == count:
        return np.cumsum(np.array(steps, np.float64)) / 1000
    rate = header.get("CineRate")
    step = float(header.get("FrameTime") or 0) / 1000 or (1 / float(rate) if rate else 0)
    return np.arange(count) * step if step else None


def in_time(timings: Sequence[Timing]) -> tuple[np.ndarray, np.ndarray | None]:
    """The order of one slice's frames, which stay as given where nothing tells; and then their seconds, if known."""
    index, trigger, percent, clock, interval = _columns(timings)
    if _runs_over_beats(trigger, clock):
        trigger = np.full_like(trigger, np.nan)
    keys = (index, trigger, percent, clock)
    telling = [key for key in keys if _distinct(key)] or [key for key in keys if np.isfinite(key).all()]
    order = np.lexsort(telling[::-1]) if telling else np.arange(len(timings))
    for seconds in (trigger[order], clock[order], (index * interval)[order]):
        if np.isfinite(seconds).all() and (np.diff(seconds) > 0).all():
            return order, np.round(seconds - seconds[0], 6)  # DICOM counts no finer, and a date costs digits
    return order, None


def repeats(timings: Sequence[Timing]) -> np.ndarray | None:
    """If each time point of a slice is there several times over, how often each frame's has come before."""
    index, trigger, percent, clock, _ = _columns(timings)
    if _runs_over_beats(trigger, clock) or any(map(_distinct, (trigger, percent, index))):
        return None
    for key in (trigger, percent, index):
        values, counts = np.unique(key, return_counts=True)
        if np.isfinite(key).all() and len(values) > 1 and counts.min() == counts.max():
            return np.argsort(np.lexsort((index, key))) % counts[0]
    return None


def _columns(timings: Sequence[Timing]) -> np.ndarray:
    columns = np.array(timings, np.float64).T
    clock = columns[Timing._fields.index("clock")]
    if _DAY / 2 < np.ptp(clock) < _DAY and np.diff(np.sort(clock)).max() > _DAY / 2:
        # Past midnight, where the date is missing or is that of the start.
        same_date = np.ptp(clock // _DAY) == 0
        clock += _DAY * (same_date & (clock % _DAY < _DAY / 2))
    return columns


def _runs_over_beats(trigger: np.ndarray, clock: np.ndarray) -> bool:
    """In perfusion and real-time scans the trigger time starts anew with each beat, and only the clock runs on."""
    return _distinct(clock) and bool(np.ptp(clock) > max(_LONGEST_BEAT, 2 * np.ptp(np.nan_to_num(trigger))))


def _distinct(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).all()) and len(np.unique(values)) == len(values)


def _clock(tags: Tags) -> float | None:
    if (offset := tags.number("TemporalPositionSequence/TemporalPositionTimeOffset")) is not None:
        return offset
    if tags.get("Modality") == "PT" and (offset := tags.number("FrameReferenceTime")) is not None:
        return offset / 1000
    content = "FrameContentSequence/"
    stamp = tags.get(f"{content}FrameReferenceDateTime", f"{content}FrameAcquisitionDateTime")
    if not stamp and (time := tags.get("AcquisitionTime")):
        stamp = f"{tags.get('AcquisitionDate') or _ANY_DAY}".replace(".", "") + str(time).replace(":", "")
    with suppress(ValueError):
        if moment := DT(str(stamp or tags.get("AcquisitionDateTime") or "")):
            plain = datetime.combine(moment.date(), moment.time())
            return (plain - datetime.fromisoformat(_ANY_DAY)).total_seconds()
    return None
