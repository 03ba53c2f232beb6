"""Learn to find the objects of finished stacks: a finder for each few objects of like size."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.learning.extents import Extent
from napari_contourtrack.learning.finished import Finished
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.model.learnt import Finder, LearntNetwork, Usual
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.networks import finder as network
from napari_contourtrack.networks.descriptions import FINDER
from napari_contourtrack.networks.overview import LabelledOverview
from napari_contourtrack.tracking.finding.overviews import (
    Lengths,
    frames_apart,
    lengths_of,
    read_overview,
    scaled_steps,
)
from napari_contourtrack.tracking.progress import between
from napari_contourtrack.tracking.running.reader import Reader

_MOST_STEPS, _STEPS_PER_PLANE = 400, 12  # the latter for each labelled plane
_MOST_STACKS = 24
_MOST_PLANES, _LONGEST_SIDE = 48, 192  # of each stack's overview
_LIKE_SIZE = 2.2  # the widest of a finder's objects, over its narrowest
_READ = 0.05  # the share of the work that is done once the stacks are read


@dataclass(frozen=True, eq=False)
class _Example:
    """A stack that is learnt from: its place in the survey, and what is known without its pixels."""

    number: int
    lengths: Lengths
    extents: Mapping[int, Extent]


def finders(survey: Survey, objects: Sequence[int], rng: np.random.Generator) -> Generator[float, None, list[Finder]]:
    """Yields the share that is done. Cells get no finder: they are many, and seldom are all of them labelled."""
    if traits_of(survey.preset).cells:
        return []
    examples = []
    for number in sorted(rng.permutation(len(survey.given))[:_MOST_STACKS].tolist()):
        finished = survey.opened(number)
        extents = yield from between(0, 0, survey.extents(number, finished))
        extents = {obj: each for obj, each in extents.items() if obj in objects and each.boxes}
        examples.append(_Example(number, lengths_of(finished.stack), extents))
    groups, found = list(_of_like_size(examples)), []
    for done, group in enumerate(groups):
        work = _finder(survey, [each for each in examples if each.extents.keys() & group], group, rng)
        found.append((yield from between(done / len(groups), (done + 1) / len(groups), work)))
    return found


def _of_like_size(examples: Sequence[_Example]) -> Iterator[list[int]]:
    widths: dict[int, list[int]] = {}
    for example in examples:
        for obj, extent in example.extents.items():
            widths.setdefault(obj, []).append(extent.width)
    usual = {obj: median(each) for obj, each in widths.items()}
    left = sorted(usual, key=lambda obj: (usual[obj], obj))
    while left:
        group = [obj for obj in left[: network.OUTPUTS] if usual[obj] <= _LIKE_SIZE * usual[left[0]]]
        yield group
        left = left[len(group) :]


def _finder(
    survey: Survey, examples: Sequence[_Example], objects: Sequence[int], rng: np.random.Generator
) -> Generator[float, None, Finder]:
    from napari_contourtrack.networks.training.finder_learning import learnt_finder
    from napari_contourtrack.networks.training.finder_patches import Patches

    solid = bool(traits_of(survey.preset).slices)
    steps, metres = _scale(examples, objects)
    labelled, places = [], []
    for example in examples:
        finished = survey.opened(example.number)
        extents = {obj: example.extents.get(obj) for obj in objects}
        labelled.append(_labelled(finished, extents, scaled_steps(steps, metres, example.lengths), solid))
        places.append([each.centre / finished.data.shape[:3] if each else None for each in extents.values()])
        yield _READ * len(labelled) / len(examples)

    planes = sum(np.count_nonzero(each.cover.any(axis=(1, 2))) for each in labelled)
    patches, count = Patches(labelled, len(objects), solid, rng), min(_STEPS_PER_PLANE * planes, _MOST_STEPS)
    weights = yield from between(_READ, 1, learnt_finder(patches, int(count), int(rng.integers(2**31))))
    usual = tuple(_usual(labelled, [each[k] for each in places], k, solid) for k in range(len(objects)))
    return Finder(tuple(objects), usual, steps, metres, LearntNetwork(FINDER.id, weights))


def _scale(examples: Sequence[_Example], objects: Sequence[int]) -> tuple[tuple[float, float], Lengths]:
    """The steps in frames and pixels, and as lengths if every stack has those."""
    steps, metres = [], []
    for example in examples:
        for extent in filter(None, map(example.extents.get, objects)):
            steps.append((max(extent.length / network.LENGTH, 1), max(extent.width / network.WIDTH, 1)))
            metres.append([step * (length or np.nan) for step, length in zip(steps[-1], example.lengths, strict=True)])
    frames, pixels = np.median(steps, axis=0).tolist()
    across, within = (each if np.isfinite(each) else None for each in np.median(metres, axis=0).tolist())
    return (frames, pixels), (across, within)


def _labelled(
    finished: Finished, extents: Mapping[int, Extent | None], steps: tuple[float, float], solid: bool
) -> LabelledOverview:
    """Around the objects, as far as there is room."""
    present, shape = [each for each in extents.values() if each], finished.data.shape[:3]
    middle, *centre = np.mean([each.centre for each in present], axis=0)
    window = Window.around(np.array([centre])).grown(_LONGEST_SIDE * steps[1] / 2) & Window.whole(shape[1:])
    labelled = sorted({frame for each in present for frame in each.boxes})
    if solid:
        frames = frames_apart(range(shape[0]), steps[0])
        nearest = np.abs(frames[:, None] - labelled).argmin(axis=0)  # a stack may have labels on every few slices
        frames[nearest] = np.where(np.isin(frames[nearest], labelled), frames[nearest], labelled)
        frames = np.sort(frames[np.argsort(np.abs(frames - middle), kind="stable")[:_MOST_PLANES]])
    else:
        frames = np.unique(np.take(labelled, np.linspace(0, len(labelled) - 1, _MOST_PLANES).round().astype(int)))
        window = Window.whole(shape[1:]) if max(shape[1:]) < 2 * _LONGEST_SIDE * steps[1] else window
    overview = read_overview(Reader(finished.data), frames, Grid.over(window, steps[1]))

    grid = overview.grid
    cover, known = np.zeros((2, len(frames), *grid.shape, network.OUTPUTS), np.uint8)
    for output, (obj, extent) in enumerate(extents.items()):
        for plane, frame in enumerate(frames.tolist() if extent else ()):
            assert extent is not None
            known[plane, ..., output] = _known(extent, frame, grid, solid)
            if frame in extent.boxes:
                cover[plane, ..., output] = np.rint(255 * finished.cover(frame, obj, grid))
    return LabelledOverview(overview, cover, known)


def _known(extent: Extent, frame: int, grid: Grid, solid: bool) -> np.ndarray | bool:
    """Of a slice that may only be unlabelled, it is known that the object does not lie far to the side."""
    if frame in extent.boxes or frame in extent.absent:
        return True
    if not solid:
        return False
    if extent.has_ended(frame):
        return True
    (rows, columns), box = grid.axes, extent.window.grown(extent.width / 4)
    return (rows < box.top) | (rows >= box.bottom) | (columns < box.left) | (columns >= box.right)


def _usual(
    labelled: Sequence[LabelledOverview], places: Sequence[np.ndarray | None], output: int, solid: bool
) -> Usual:
    areas = [each.cover[..., output].sum(axis=(1, 2)) / 255 for each in labelled]
    sizes = [float(each.sum() if solid else each.max()) for each in areas if each.any()] or [1.0]
    frame, row, column = np.mean([each for each in places if each is not None], axis=0).tolist()
    return Usual((min(sizes), max(sizes)), (frame, row, column))
