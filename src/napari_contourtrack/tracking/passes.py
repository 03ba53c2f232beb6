"""A pass takes all legs that run the same way over the same frames, in step, reading each frame once."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.tracking.competition import compete
from napari_contourtrack.tracking.follower import Follower, Recipe, Sighting
from napari_contourtrack.tracking.measures import mean_intensity
from napari_contourtrack.tracking.reader import Reader
from napari_contourtrack.tracking.spans import Leg


@dataclass(frozen=True, eq=False)
class Pass:
    """`frames` are those still to visit, and `followers` are the legs under way."""

    legs: tuple[Leg, ...]
    frames: range
    reader: Reader
    followers: tuple[Follower, ...] = ()


@dataclass(frozen=True, eq=False)
class Stretch:
    """What `advance` did: the pass's remainder, its sightings, and mean intensities of keyframes by (frame, object)."""

    rest: Pass
    sightings: list[Sighting] = field(default_factory=list)
    intensities: dict[tuple[int, int], float] = field(default_factory=dict)


def group(legs: Iterable[Leg]) -> list[tuple[tuple[Leg, ...], range]]:
    """The legs and frames of each pass, ordered so that the two passes over a span run together."""
    groups: list[tuple[tuple[Leg, ...], range]] = []
    for leg in sorted(legs, key=lambda leg: (leg.frames.step, leg.frames.start * leg.frames.step, leg.obj)):
        step = leg.frames.step
        if groups and groups[-1][1].step == step and leg.frames.start in groups[-1][1]:
            members, frames = groups.pop()
            groups.append(
                ((*members, leg), range(frames.start, step * max(step * frames.stop, step * leg.frames.stop), step))
            )
        else:
            groups.append(((leg,), leg.frames))
    return sorted(groups, key=lambda members: min(members[1][0], members[1][-1]))


def advance(crossing: Pass, recipe: Recipe, held: Mapping[int, list[Outline]], seconds: float) -> Stretch:
    """Go on for about `seconds`, and at most through the frames of `held`, which lists the outlines to keep out of.

    Where it stops changes no result.
    """
    deadline = time.perf_counter() + seconds
    reader, followers = crossing.reader, list(crossing.followers)
    stretch, visited = Stretch(crossing), 0
    for index in crossing.frames[: len(held)]:
        for leg in crossing.legs:
            if leg.frames.start == index:
                followers.append(Follower.begin(leg, recipe, reader))
                stretch.intensities[leg.start, leg.obj] = intensity_within(leg.outline, leg.start, reader)
        reader.forget_behind(index, crossing.frames.step)

        frame = reader.frame(index)
        steps = [follower.step(frame) for follower in followers]
        kept = compete({f.leg.obj: e.log_odds for f, e in steps if e and f.leg.outline.closed}, held[index])
        reports = [f.report(frame, e, e and kept.get(f.leg.obj, e.log_odds)) for f, e in steps]
        stretch.sightings.extend(sighting for _, sighting in reports)
        followers = [follower for follower, _ in reports if follower.leg.frames[-1] != index]

        visited += 1
        if time.perf_counter() > deadline:
            break
    return replace(stretch, rest=replace(crossing, frames=crossing.frames[visited:], followers=tuple(followers)))


def intensity_within(outline: Outline, frame: int, reader: Reader) -> float:
    window, mask = pixels_of(outline, reader.frame(frame).shape)
    return mean_intensity(window, mask, [Field(Grid.over(window), reader.read(frame, window))])
