"""From a stack and a model to a keyframe for each of its objects."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.learnt import ANY_OBJECT, Finder, Learnt
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline, has_pixels, mask_on, zero_level
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.finding.candidates import Candidate, candidates, chances_in
from napari_contourtrack.tracking.finding.found import Found
from napari_contourtrack.tracking.finding.overviews import frames_apart, lengths_of, read_overview, scaled_steps
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.planning.revision import revise
from napari_contourtrack.tracking.progress import complete
from napari_contourtrack.tracking.running.reader import Reader

_THERE = 0.55  # the sureness below which a candidate is not the object
_MOST_TIMES = 16  # frames of a video that are searched
_MOST_SAMPLES = 2**27  # of an overview, which take about 2 GB to search
_GOOD_FRAME = 0.6  # of an object's best frame: on one that is as good, it shares a keyframe with the others
_SAME = 0.3  # the misfit up to which the tracker's outline is of what the finder meant


def found_in(stack: Stack, model: Learnt | None, frames: range, names: Mapping[int, str]) -> Found:
    """`stack` has its frames first. `names` are those of the user's ids: the model's objects take their namesakes'."""
    model = _able(model, stack).with_ids_for(names)
    reader, solid, sought = Reader(stack.data), bool(traits_of(model.preset).slices), {}
    for finder in model.finders:
        overview = read_overview(reader, *_sampling(finder, stack, frames, solid))
        for obj, usual, chances in zip(finder.objects, finder.usual, chances_in(overview, finder, solid), strict=True):
            sought[obj] = [each for each in candidates(overview, chances, usual, solid) if each.sureness >= _THERE]
    keyframes: dict[int, dict[int, Outline | None]] = {}
    best = {obj: each[0] for obj, each in sought.items() if each}
    for frame, objects in _shared_frames(best):
        frame, outlines = _refined(stack, model, frames, frame, {obj: best[obj] for obj in objects})
        keyframes.setdefault(frame, {}).update(outlines)
    return Found(dict(sorted(keyframes.items())), Legend(model.names), dict(sorted(sought.items())))


def _able(model: Learnt | None, stack: Stack) -> Learnt:
    if model is None:
        raise ContourTrackError(
            "There is no outline to track. Draw the object on a frame, or give a model that finds it as ",
            Option("training"),
            ".",
        )
    if ANY_OBJECT in model.shapes:
        raise ContourTrackError("A model of cells does not find them by itself. Outline them, or one for find_similar.")
    if not model.finders:
        raise ContourTrackError("This model has not learnt to find its objects. Give an outline, or learn it again.")
    if stack.geometry.timeline:
        raise ContourTrackError("A model finds its objects in one volume, and not through time too. Give an outline.")
    return model


def _sampling(finder: Finder, stack: Stack, frames: range, solid: bool) -> tuple[np.ndarray, Grid]:
    across, within = scaled_steps(finder.steps, finder.metres, lengths_of(stack))
    across = across if solid else max(len(frames) / _MOST_TIMES, 1)
    if len(frames) / across * math.prod(stack.data.shape[1:3]) / within**2 > _MOST_SAMPLES:
        raise ContourTrackError(
            "The stack is too large to search for so small an object. Give an outline, check its spacing, or narrow ",
            Option("frames"),
            ".",
        )
    return frames_apart(frames, across), Grid.over(Window.whole(stack.data.shape[1:]), within)


def _shared_frames(best: Mapping[int, Candidate]) -> Iterator[tuple[int, list[int]]]:
    """Frames to start from, each with its objects. Neighbours are tracked best from the same one."""
    left = {obj: _merits(candidate) for obj, candidate in best.items()}
    while left:
        totals: dict[int, float] = {}
        for merits in left.values():
            for frame, merit in merits.items():
                totals[frame] = totals.get(frame, 0) + merit * (merit >= _GOOD_FRAME)
        frame = max(totals, key=totals.__getitem__)
        objects = [obj for obj, merits in left.items() if merits.get(frame, 0) >= _GOOD_FRAME]
        yield frame, objects
        left = {obj: merits for obj, merits in left.items() if obj not in objects}


def _merits(candidate: Candidate) -> dict[int, float]:
    """Of each frame as a start, up to 1: the object is large there and on either side, and its border is sharp."""
    own = candidate.chances > 0.5
    sharpness = (candidate.chances * own).sum(axis=(1, 2)) / candidate.chances.sum(axis=(1, 2))
    merits = np.convolve(own.sum(axis=(1, 2)), (1, 2, 1))[1:-1] * sharpness**2
    return dict(zip(candidate.frames.tolist(), (merits / merits.max()).tolist(), strict=True))


def _refined(
    stack: Stack, model: Learnt, frames: range, frame: int, best: Mapping[int, Candidate]
) -> tuple[int, dict[int, Outline]]:
    """The finder's outlines are coarse. So those that the tracker makes of them on the next frame are taken instead."""
    shape = stack.data.shape[1:3]
    outlines = {obj: _outline(candidate, frame) for obj, candidate in best.items()}
    coarse = {obj: each for obj, each in outlines.items() if each and has_pixels(each, shape)}
    nearby = range(max(frame - 1, frames.start), min(frame + 2, frames.stop))
    if not coarse or len(nearby) == 1:
        return frame, coarse
    settings = resolve_settings("adaptive", model.preset, {"whole_volume": False}).model_dump(mode="json")
    empty = Project(stack, 0, nearby, {}, "adaptive", model.preset, settings, Training(model=model), 0, chosen=None)
    project, work = revise(empty, as_keyframes({frame: coarse}, nearby, shape))
    complete(project, work, None)

    def worst_misfit(other: int) -> float:
        return max(_misfit(best[obj], other, project.records[other][obj].outline) for obj in coarse)

    other = min((each for each in nearby if each != frame), key=worst_misfit)
    if worst_misfit(other) > _SAME:
        return frame, coarse
    return other, {obj: each for obj in coarse if (each := project.records[other][obj].outline)}


def _plane(candidate: Candidate, frame: int) -> np.ndarray:
    return np.asarray(candidate.chances[np.abs(candidate.frames - frame).argmin()])


def _outline(candidate: Candidate, frame: int) -> Outline | None:
    return zero_level(Field(candidate.grid, _plane(candidate, frame) - 0.5))


def _misfit(candidate: Candidate, frame: int, outline: Outline | None) -> float:
    return misfit(_plane(candidate, frame) > 0.5, mask_on(outline, candidate.grid)) if outline else 1.0
