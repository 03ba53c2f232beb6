"""From what the user gave to the clips that are learnt from."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.learning.clips import MOST_CLIPS, Choice, chosen, read_clip
from napari_contourtrack.learning.extents import Extent
from napari_contourtrack.learning.finished import as_finished
from napari_contourtrack.learning.holding_back import FEWEST_FRAMES
from napari_contourtrack.methods import uses_network
from napari_contourtrack.model.errors import ContourTrackError, Option, about
from napari_contourtrack.model.learnt import ANY_OBJECT, MOST_OBJECTS
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.training.targets import LEAST_AREA

_MOST_BOXES = 50_000  # outlines of one stack that are looked through


@dataclass(frozen=True, eq=False)
class Survey:
    """`given` are opened one at a time, since a saved project may hold its pixels. `titles` name them in errors."""

    given: Sequence[Any]
    preset: str | None
    titles: Sequence[str]

    @classmethod
    def of(cls, finished: Any, preset: str | None) -> Survey:
        """Checks all that can be checked without reading pixels."""
        if isinstance(finished, str | PathLike | Mapping) or not isinstance(finished, Iterable):
            finished = [finished]
        given = list(finished)
        if not given:
            raise ContourTrackError("There is nothing to learn from. Give at least one finished stack.")
        if hasattr(given[0], "shape") or hasattr(given[0], "geometry"):
            raise ContourTrackError("Each stack needs its labels. Give a list of pairs, as [(stack, labels)].")
        titles, presets, names = zip(*map(_described, given, count(1)), strict=True)
        preset = preset or common_preset(presets)
        if not uses_network(preset):
            raise ContourTrackError(
                f"The preset {preset!r} uses no network, so there is none to teach. Give it training shapes instead."
            )
        if not traits_of(preset).cells:
            _check_names(names, titles)
        return cls(given, preset, titles)

    def clips(self, rng: np.random.Generator) -> Generator[float, None, list[Clip]]:
        """Yields the share that is done: the first half is for the labels, and the second for the pixels."""
        stretches: dict[int, dict[int, list[Choice]]] = {}
        for number, stack in enumerate(map(as_finished, self.given)):
            extents, frames, seen = dict[int, Extent](), stack.data.shape[0], 0
            with about(self.titles[number]):
                for frame, boxes in enumerate(stack.boxes()):
                    for obj, box in boxes.items():
                        extents.setdefault(obj, Extent()).add(frame, box)
                    if (seen := seen + len(boxes)) > _MOST_BOXES:
                        break
                    yield (number + frame / frames) / len(self.given) / 2
            for obj, extent in sorted(extents.items()):
                for stretch in extent.stretches(frames):
                    stretches.setdefault(self._kind(obj), {}).setdefault(number, []).append((number, obj, stretch))
            for by_stack in stretches.values():
                if every := by_stack.get(number):
                    by_stack[number] = [every[k] for k in rng.permutation(len(every))[:MOST_CLIPS]]
            _check_count(len(stretches))

        clips, choices = [], sorted(chosen(stretches), key=lambda choice: choice[0])
        opened, slices = lru_cache(1)(lambda k: as_finished(self.given[k])), traits_of(self.preset).slices
        for done, choice in enumerate(choices):
            clip = read_clip(opened(choice[0]), choice, self._kind(choice[1]), slices)
            if np.count_nonzero(clip.areas > 0) > 1 and np.nanmax(clip.areas) >= LEAST_AREA:
                clips.append(clip)
            yield (1 + done / len(choices)) / 2
        _check_enough(clips)
        return clips

    def _kind(self, obj: int) -> int:
        return ANY_OBJECT if traits_of(self.preset).cells else obj


def _described(given: Any, number: int) -> tuple[str, str | None, Mapping[int, str]]:
    """A title, the preset, and the objects' names."""
    is_path = isinstance(given, str | PathLike)
    with nullcontext() if is_path else about(f"Stack {number}"):  # a file's errors name it
        stack = as_finished(given)
    file = given if is_path else stack.source and stack.source.path
    return str(file or f"Stack {number}"), stack.preset, stack.names


def common_preset(presets: Iterable[str | None]) -> str | None:
    """That of all the stacks that have one."""
    named = sorted({each for each in presets if each})
    if len(named) > 1:
        raise ContourTrackError(
            f"These seem to be different kinds of data: {', '.join(named)}. "
            "Learn from one kind, or say which it is with ",
            Option("preset"),
            ".",
        )
    return named[0] if named else None


def _check_names(legends: Sequence[Mapping[int, str]], titles: Sequence[str]) -> None:
    """Many files of outlines number their objects as they come, so only the names can show a mix-up."""
    first: dict[str, tuple[set[int], str]] = {}
    for names, title in zip(legends, titles, strict=True):
        for name in names.values():
            ids = {obj for obj, other in names.items() if other.casefold() == name.casefold()}
            earlier, there = first.setdefault(name.casefold(), (ids, title))
            if not ids & earlier:
                raise ContourTrackError(
                    f"{name!r} is object {min(earlier)} in {there}, and object {min(ids)} in {title}. "
                    "Objects are learnt by id, so give each the same one in every stack."
                )


def _check_count(objects: int) -> None:
    if objects > MOST_OBJECTS:
        raise ContourTrackError(
            f"The labels have more than {MOST_OBJECTS} ids, and each id is learnt as an object of its own. "
            "Keep those that you need. If all are of one kind, use ",
            Option("preset", "cells"),
            ".",
        )


def _check_enough(clips: Sequence[Clip]) -> None:
    lone = len({clip.stack for clip in clips}) < 2
    if lone and not any(np.count_nonzero(clip.areas > 0) >= FEWEST_FRAMES for clip in clips):
        raise ContourTrackError(
            f"Too little is labelled to learn from. Label an object of at least {LEAST_AREA} pixels on "
            f"{FEWEST_FRAMES} nearby frames of a stack, or on 2 in each of two stacks."
        )
