"""What the paths given to `learn` stand for: saved projects, and stacks with their labels."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.presets import NO_PRESET
from napari_contourtrack.cli.series import keyframes_in, open_for
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.pairing import Pair, pair_of, pairs_in
from napari_contourtrack.io.protection import refuse_files, refuse_inputs, refuse_source
from napari_contourtrack.io.saved.project import is_project, load_project, projects_in
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.io.stacks.opening import open_volume
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.series import volume_stack
from napari_contourtrack.model.wording import some
from napari_contourtrack.tracking.inputs import as_frame_range
from napari_contourtrack.tracking.presets import guess_preset
from napari_contourtrack.tracking.result import Result


@dataclass(frozen=True)
class LearningInput:
    """`given` is an item of what `learn` takes. `preset` is a project's own, or else `guessed` from a stack's file."""

    given: Any
    preset: str | None
    guessed: bool = False
    of_volumes: bool = False


def finished_in(paths: Sequence[Path], outlines: Path | None, output: Path, options: Options) -> list[LearningInput]:
    """It refuses an `output` that is one of their files. A stack that a project was tracked on counts only once."""
    found = [each for path in paths for each in _found_at(path, outlines)]
    finished, taken = [], set[Path]()
    for path in {each.resolve(): each for each in found if isinstance(each, Path)}.values():
        project = load_project(path)
        refuse_files(output, [path])
        refuse_inputs(output, project)
        taken.update(each.resolve() for each in project.inputs)
        given = Result(replace(project, preset=None)) if options.preset == NO_PRESET else path
        of_volumes = bool(project.stack.geometry.timeline)
        finished.append(LearningInput(given, "slices" if of_volumes else project.preset, of_volumes=of_volumes))
    pairs = {each.stack.resolve(): each for each in found if isinstance(each, Pair)}
    taken.update(path.resolve() for pair in pairs.values() for path in pair.candidates)  # a shell's * lists labels too
    for path, pair in pairs.items():
        refuse_files(output, [pair.stack, *pair.candidates])
        if path not in taken:
            with about(pair.stack.name):
                finished.extend(_read(pair, output, options))
    return finished


def _found_at(path: Path, outlines: Path | None) -> Sequence[Path | Pair]:
    """Projects and pairs. A folder that holds neither may be one stack itself."""
    if is_project(path):
        return [path]
    if not path.is_dir() or format_of(path) or (outlines and outlines.is_file()):
        return [pair_of(path, outlines)]
    projects = projects_in(path)
    pairs = pairs_in(path, outlines, [*projects, *(each.parent for each in projects)], may_be_empty=True)
    labelled = [pair for pair in pairs if pair.has_files]
    if outlines and labelled and _is_one_frame(labelled[0].stack):
        return [Pair(path.name, path, (labelled[0].candidates[0].parent,))]
    if labelled and not projects and (rest := [pair.stack.name for pair in pairs if pair not in labelled]):
        warnings.warn(f"No labels were found for {some(rest)}, so nothing is learnt from there.", stacklevel=1)
    if projects or labelled:
        return [*projects, *labelled]
    if pairs and (pair := pair_of(path, outlines)).has_files:
        return [pair]
    raise ContourTrackError(
        f"The folder {path} holds no saved project, and no stack with labels. "
        "Name the labels of a stack NAME as NAME_labels, or say where they are with --outlines."
    )


def _is_one_frame(path: Path) -> bool:
    with suppress(ContourTrackError):  # opening it as a stack says what is wrong
        volume = open_volume(path, Request())
        return all(volume.shape[axis] == 1 for axis in volume.runs)
    return False


def _read(pair: Pair, output: Path, options: Options) -> Iterator[LearningInput]:
    """Of volumes through time, each time that has labels is a stack of slices."""
    stack = open_for(pair.stack, options)
    refuse_source(output, stack)
    files = pair.outlines(several=bool(stack.geometry.timeline))
    if stack.geometry.timeline:
        for time, drawn in keyframes_in(files, stack, options).items():
            yield LearningInput((volume_stack(stack, time), drawn), "slices", guessed=True, of_volumes=True)
        return
    stack = stack.along(options.axis)
    drawn, frames = read_outlines(files[0], stack), as_frame_range(options.within(), stack.data.shape[0])
    refuse_files(output, drawn.files)
    drawn = Outlines({frame: each for frame, each in drawn.items() if frame in frames}, drawn.legend, drawn.files)
    if not drawn:
        raise ContourTrackError(f"{files[0].name} has no labels on the frames {options.frames}. Give other --frames.")
    yield LearningInput((stack, drawn), None if options.preset else guess_preset(stack), guessed=True)
