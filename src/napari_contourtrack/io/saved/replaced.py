"""Keep the keyframes that a store loses when an older result is tracked into it again."""

import warnings
from dataclasses import replace
from itertools import count
from pathlib import Path

from napari_contourtrack.io.saved.project import SUFFIX, load_project, save_project
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.model.wording import some

_FOLDER = "replaced"


def keep_replaced_keyframes(store: Path, project: Project) -> None:
    """`project` is about to take the place of a later result in `store`."""
    held, timeline = load_project(store, pixels=False), project.stack.geometry.timeline
    dropped = [
        f"object {obj} on {frame_name(frame, timeline)}"
        for frame, drawn in held.keyframes.items()
        for obj, outline in drawn.items()
        if obj not in project.keyframes.get(frame, {}) or project.keyframes[frame][obj] != outline
    ]
    dropped += [
        f"object {obj} in the side view {place}"
        for place, drawn in held.side_outlines.items()
        for obj, outline in drawn.items()
        if project.side_outlines.get(place, {}).get(obj, ...) != outline
    ]
    dropped += [
        f"a click on {frame_name(click.frame, timeline)}" for click in held.clicks if click not in project.clicks
    ]
    if not dropped:
        return
    names = (store / _FOLDER / f"{number}{SUFFIX}" for number in count(1))
    path = next(name for name in names if not name.exists())
    save_project(replace(held, records=RecordsInMemory()), path, pixels=False)
    warnings.warn(
        f"Another result has been tracked into the store {store} since this one, and this one now takes its place. "
        f"The store no longer has what was drawn for {some(dropped)}. They are kept in {path}. "
        "To build on a store's latest result, load the store first.",
        stacklevel=2,
    )
