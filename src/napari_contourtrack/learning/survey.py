"""From what the user gave to the clips that are learnt from."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.learning.clips import MOST_CLIPS, Choice, chosen, read_clip
from napari_contourtrack.learning.extents import Extent
from napari_contourtrack.learning.finished import Finished, as_finished
from napari_contourtrack.learning.holding_back import FEWEST_FRAMES
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.clip import Clip
from napari_contourtrack.model.errors import ContourTrackError, Option, about
from napari_contourtrack.model.learnt import ANY_OBJECT, MOST_OBJECTS
from napari_contourtrack.networks.training.targets import LEAST_AREA

_MOST_BOXES = 50_000  # outlines of one stack that are looked through


@dataclass(frozen=True, eq=False)
class Survey:
    stacks: Sequence[Finished]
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
        stacks, titles = [], []
        for number, each in enumerate(given, 1):
            with about(Path(each).name if isinstance(each, str | PathLike) else f"Stack {number}"):
                stacks.append(stack := as_finished(each))
            file = each if isinstance(each, str | PathLike) else stack.source and stack.source.path
            titles.append(str(file or f"Stack {number}"))
        preset = _preset(stacks, preset)
        if preset != "cells":
            _check_names(stacks, titles)
        return cls(stacks, preset, titles)

    def clips(self, rng: np.random.Generator) -> Generator[float, None, list[Clip]]:
        """Yields the share that is done: the first half is for the labels, and the second for the pixels."""
        stretches: dict[int, dict[int, list[Choice]]] = {}
        for number, stack in enumerate(self.stacks):
            extents, frames, count = dict[int, Extent](), stack.data.shape[0], 0
            with about(self.titles[number]):
                for frame, boxes in enumerate(stack.boxes()):
                    for obj, box in boxes.items():
                        extents.setdefault(obj, Extent()).add(frame, box)
                    if (count := count + len(boxes)) > _MOST_BOXES:
                        break
                    yield (number + frame / frames) / len(self.stacks) / 2
            for obj, extent in sorted(extents.items()):
                for stretch in extent.stretches(frames):
                    stretches.setdefault(self._kind(obj), {}).setdefault(number, []).append((number, obj, stretch))
            for by_stack in stretches.values():
                if every := by_stack.get(number):
                    by_stack[number] = [every[k] for k in rng.permutation(len(every))[:MOST_CLIPS]]
            _check_count(len(stretches))

        clips, choices = [], sorted(chosen(stretches), key=lambda choice: choice[0])
        for done, choice in enumerate(choices):
            clip = read_clip(self.stacks[choice[0]], choice, self._kind(choice[1]), self.preset == "slices")
            if np.count_nonzero(clip.areas > 0) > 1 and np.nanmax(clip.areas) >= LEAST_AREA:
                clips.append(clip)
            yield (1 + done / len(choices)) / 2
        _check_enough(clips)
        return clips

    def _kind(self, obj: int) -> int:
        return ANY_OBJECT if self.preset == "cells" else obj


def _preset(stacks: Sequence[Finished], given: str | None) -> str | None:
    presets = {given} if given else {each.preset for each in stacks if each.preset}
    if len(presets) > 1:
        raise ContourTrackError(
            f"These were tracked with different presets: {', '.join(sorted(presets))}. "
            "Learn from one kind of data, or say which it is with ",
            Option("preset"),
            ".",
        )
    preset = presets.pop() if presets else None
    if not resolve_settings("adaptive", preset).model_dump()["network"]:
        raise ContourTrackError(
            f"The preset {preset!r} uses no network, so there is none to teach. Give it training shapes instead."
        )
    return preset


def _check_names(stacks: Sequence[Finished], titles: Sequence[str]) -> None:
    """Many files of outlines number their objects as they come, so only the names can show a mix-up."""
    first: dict[str, tuple[set[int], str]] = {}
    for stack, title in zip(stacks, titles, strict=True):
        for name in stack.names.values():
            ids = {obj for obj, other in stack.names.items() if other.casefold() == name.casefold()}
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
