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
from napari_contourtrack.learning.finished import Finished, as_finished
from napari_contourtrack.learning.holding_back import FEWEST_FRAMES
from napari_contourtrack.methods import uses_network
from napari_contourtrack.model.errors import ContourTrackError, Option, about
from napari_contourtrack.model.learnt import ANY_OBJECT, MOST_OBJECTS
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.training.targets import LEAST_AREA
from napari_contourtrack.tracking.progress import between

_MOST_BOXES = 50_000  # outlines of one stack that are looked through


@dataclass(frozen=True, eq=False)
class Survey:
    """
    Attributes:
        given: They are opened one at a time, since a saved project may hold its pixels.
        titles: What errors call them.
        names: Of the model's objects.
        ids: For each stack, the model's ids of those objects that have another there.
    """

    given: Sequence[Any]
    preset: str | None
    titles: Sequence[str]
    names: Mapping[int, str]
    ids: Sequence[Mapping[int, int]]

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
        return cls(given, preset, titles, *_by_name([{} if traits_of(preset).cells else each for each in names]))

    def opened(self, number: int) -> Finished:
        return as_finished(self.given[number]).renumbered(self.ids[number])

    def extents(self, number: int, stack: Finished) -> Generator[float, None, dict[int, Extent]]:
        """Where the objects of that opened stack are labelled. Yields the share that is done."""
        extents: dict[int, Extent] = {}
        seen = 0
        with about(self.titles[number]):
            for frame, boxes in enumerate(stack.boxes()):
                for obj, box in boxes.items():
                    extents.setdefault(obj, Extent()).add(frame, box)
                seen += len(boxes)
                if seen > _MOST_BOXES:
                    break
                yield frame / stack.data.shape[0]
        return extents

    def clips(self, rng: np.random.Generator) -> Generator[float, None, list[Clip]]:
        """Yields the share that is done: the first half is for the labels, and the second for the pixels."""
        stretches: dict[int, dict[int, list[Choice]]] = {}
        for number in range(len(self.given)):
            stack, share = self.opened(number), 0.5 / len(self.given)
            extents = yield from between(number * share, (number + 1) * share, self.extents(number, stack))
            for obj, extent in sorted(extents.items()):
                for stretch in extent.stretches(stack.data.shape[0]):
                    stretches.setdefault(self._kind(obj), {}).setdefault(number, []).append((number, obj, stretch))
            for by_stack in stretches.values():
                if every := by_stack.get(number):
                    by_stack[number] = [every[k] for k in rng.permutation(len(every))[:MOST_CLIPS]]
            _check_count(len(stretches))

        clips, choices = [], sorted(chosen(stretches), key=lambda choice: choice[0])
        opened, slices = lru_cache(1)(self.opened), traits_of(self.preset).slices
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
    file = given if is_path else stack.stack.source and stack.stack.source.path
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


def _by_name(legends: Sequence[Mapping[int, str]]) -> tuple[dict[int, str], list[dict[int, int]]]:
    """The model's names, and for each stack the ids that change: a name keeps its first id, if that is free.

    An object with no name keeps its id, unless a named one takes that. It then gets the id that this one leaves.
    """
    names: dict[int, str] = {}
    changes = []
    for legend in legends:
        ids: dict[int, int] = {}
        for obj, name in sorted(
            legend.items(), key=lambda item: item[1].casefold() != names.get(item[0], "").casefold()
        ):
            namesakes = [known for known, other in names.items() if other.casefold() == name.casefold()]
            free = [known for known in namesakes if known not in ids.values()]
            unused = obj if obj not in names else max(*names, *legend) + 1
            ids[obj] = obj if obj in free else next(iter(free), unused)
            names.setdefault(ids[obj], name)
        displaced, left = sorted({*ids.values()} - {*ids}), sorted({*ids} - {*ids.values()})
        ids |= dict(zip(displaced, left, strict=True))
        changes.append({old: new for old, new in ids.items() if old != new})
    return dict(sorted(names.items())), changes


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
