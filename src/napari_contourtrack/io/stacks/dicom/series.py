"""Which stacks a heap of DICOM frames holds, and which of them the user means."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_contourtrack.io.stacks.dicom.dimensions import Frames, by_slice, misfit, parts_of
from napari_contourtrack.io.stacks.dicom.frames import DicomFrame, Series
from napari_contourtrack.io.stacks.volume import ChoiceNeeded
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import some

_COUNTER = re.compile(r"[\s_.,-]*[\d.]+(?<![Tt][12])\s*%?$")  # as in "sax_b7" and "Cardiac 70 %", but not "T2"
_SECOND_PASS = 1.5  # series a slice: a slice or two may be taken again, but this many are another acquisition


@dataclass(frozen=True, eq=False)
class _Candidate:
    """
    Attributes:
        name: The value of `series` that the list of choices gives for it.
        aliases: All the values that mean it, perhaps among others.
        offered: False for what opens only if it is asked for.
        replaced: Series that are left out of it, since a later one shows their slice again.
    """

    name: str
    aliases: set[str]
    description: str
    frames: Frames
    offered: bool
    replaced: list[str]

    @property
    def title(self) -> str:
        return f'{self.name} ("{self.description}", {len(self.frames)} frames)'


def chosen(location: Path, frames: Iterable[DicomFrame], wanted: str | int | None) -> Frames:
    unique: dict[Series, dict[object, DicomFrame]] = defaultdict(dict)
    for frame in frames:
        unique[frame.series].setdefault(frame.identity, frame)  # a second copy of a file adds nothing
    if not unique:
        raise ContourTrackError(f"{location.name} holds DICOM without images, such as a report. Open the scan itself.")
    found = {series: list(each.values()) for series, each in unique.items()}
    asked = None if wanted is None else str(wanted).strip()
    every = list(_candidates(location, found, asked))
    matches = [each for each in every if each.name == asked] or [
        each for each in every if asked is None or asked.casefold() in each.aliases
    ]
    matches = [each for each in matches if each.offered] or matches
    if not matches:
        choices = some((each.title for each in every if each.offered), most=20)
        raise ContourTrackError(f"{location.name} has no series {wanted!r}. Choose from {choices}.")
    if len(matches) > 1:
        raise _choice(location, matches)
    if replaced := matches[0].replaced:
        warnings.warn(
            f"Series {some(replaced)} of {location.name} was left out, as a later one shows the same slice. "
            f"To choose others, join their numbers with +, as in {matches[0].name}.",
            stacklevel=2,
        )
    return matches[0].frames


def _choice(location: Path, matches: list[_Candidate]) -> ChoiceNeeded:
    frames = [frame for each in matches for frame in each.frames]
    if len({frame.series for frame in frames}) > 1:
        found = f"{location.name} holds {len(matches)} DICOM series"
    elif odd := misfit(location, frames):
        found = f"{odd} They make {len(matches)} stacks"
    else:
        found = f"The DICOM series in {location.name} holds {len(matches)} stacks"
    return ChoiceNeeded(found, "series", {each.name: each.title for each in matches})


def _candidates(location: Path, found: dict[Series, Frames], asked: str | None) -> Iterator[_Candidate]:
    numbers = Counter(series.number for series in found)
    names = {series: series.number if series.number and numbers[series.number] == 1 else series.uid for series in found}
    groups = [(members, _in_one_stack(location, members, found)) for members in _alike(found)]
    groups = [(members, kept) for members, kept in groups if kept]
    joined = {series for members, _ in groups for series in members}
    by_name = {name: series for series, name in names.items()}
    if asked and "+" in asked and {*(listed := asked.split()[0].split("+"))} <= by_name.keys():
        own = [by_name[name] for name in dict.fromkeys(listed)]
        groups = [(own, own)]
    for members, kept in [*groups, *(([series], [series]) for series in found)]:
        first = kept[0]
        name, descriptions = "+".join(names[series] for series in kept), {series.description for series in kept}
        description = first.description if len(descriptions) == 1 else _COUNTER.sub("", first.description)
        aliases = {name, description, *([first.uid, first.number] if len(members) == 1 else [])}
        offered = len(members) > 1 or (first not in joined and first.modality != "SEG")
        replaced = [names[series] for series in members if series not in kept]
        for label, frames in parts_of([frame for series in kept for frame in found[series]]).items():
            spellings = aliases | {label, *label.split(), *(f"{alias} {label}" for alias in aliases)}
            full = label if label and len(found) == 1 else f"{name} {label}".strip()
            yield _Candidate(full, {each.casefold() for each in spellings}, description, frames, offered, replaced)


def _alike(found: dict[Series, Frames]) -> list[list[Series]]:
    """Groups of series that may be pieces of one acquisition, in the order of their numbers."""
    groups = defaultdict(list)
    for series in sorted(found, key=lambda series: (len(series.number), series.number)):
        frames = found[series]
        if series.modality != "SEG" and all(frame.depth is not None for frame in frames):
            kinds = frozenset((frame.contrast["component"], frame.contrast["type"]) for frame in frames)
            plane = (frames[0].shape, *np.round(frames[0].normal, 1) + 0)
            groups[frames[0].world, _COUNTER.sub("", series.description), len(frames), kinds, plane].append(series)
    return [group for group in groups.values() if len(group) > 1]


def _in_one_stack(location: Path, members: list[Series], found: dict[Series, Frames]) -> list[Series]:
    """Those that make one stack, as a slice each or as a phase of the heartbeat each. None if they make none."""
    frames = [frame for series in members for frame in found[series]]
    if misfit(location, frames):
        return []
    slices = by_slice(frames)
    if len(slices) > 1 and all(len(by_slice(found[series])) == 1 for series in members):
        latest = {max({frame.series for frame in run}, key=members.index) for run in slices}
        return [series for series in members if series in latest] if len(members) < _SECOND_PASS * len(slices) else []
    for clock in ("trigger", "percent", "point"):
        phases = np.array(
            [[getattr(frame.timing, clock) for frame in run] for run in slices if len(run) == len(members)]
        )
        whole = phases.size == len(frames) == len(members) * len(slices)
        gated = clock != "trigger" or all(np.ptp([f.timing.trigger for f in found[series]]) == 0 for series in members)
        if whole and gated and (np.diff(np.sort(phases)) > 0).all():
            return members
    return []
