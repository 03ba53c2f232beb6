"""Write and read files. The caller has asked the user before a file is replaced."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from napari_contourtrack.gui.layers.saved import project_layers, with_found_source
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.work.keyframes import with_edits
from napari_contourtrack.gui.work.notes import Note
from napari_contourtrack.gui.work.plan import Options
from napari_contourtrack.io import exports
from napari_contourtrack.io.saved import project as projects
from napari_contourtrack.io.saved import settings
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.load import with_stack

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session


def export(session: Session, path: Path, what: str) -> None:
    """What is written is what the user sees, so an edit that waits to be tracked is in it."""
    session.require_idle()
    project, edits = session.tracked_study().draft.snapshot()
    _write(session, "Exporting", path, lambda: exports.export(with_edits(project, edits), path, True, what))


def save_project(session: Session, path: Path) -> None:
    """With the edits and outlines that have not been tracked yet. They open as keyframes."""
    session.require_idle()
    study, desk = session.tracked_study(), session.desk()
    (project, edits), file = study.draft.snapshot(), study.image.source.path
    drawn, seen = (desk.drawing.read(), dict(desk.seen)) if desk else ((), {})
    training = session.options.training

    def save() -> None:
        new = {key: outline for key, outline in drawn if seen.get(key) != outline}
        whole = replace(with_edits(project, new | edits), training=training)
        projects.save_project(with_found_source(whole, file), path, overwrite=True)

    _write(session, "Saving", path, save)


def find_stack(session: Session, path: Path) -> None:
    """Give a project that opened without its pixels the stack at `path`."""
    session.require_idle()
    study = session.tracked_study()
    (project, edits), name = study.draft.snapshot(), study.image.name

    def take(found: Project) -> None:
        layers = session.viewer.layers
        for layer in [*session.choice.channels, *study.outputs.layers(), session.choice.drawing]:
            if layer is not None:
                layers.remove(layer)
        for data, arguments, kind in project_layers(found, name):
            getattr(session.viewer, f"add_{kind}")(data, **arguments)

    steps = once(lambda: with_edits(with_stack(project, path), edits))
    session.runner.start("Opening the stack", steps, take, session.report, cancellable=False)


def save_settings(session: Session, path: Path) -> None:
    options = session.options
    settings.save_settings(settings.SavedSettings(options.method, options.preset, options.settings), path, True)
    session.say(Note(f"Saved the settings as {path.name}."))


def load_settings(session: Session, path: Path) -> None:
    saved = settings.load_settings(path)
    loaded = Options(saved.method, saved.preset).with_settings(saved.settings)
    session.choose_options(method=loaded.method, preset=loaded.preset, settings=loaded.settings)
    session.say(Note(f"Loaded {path.name}. Press Track to use these settings."))


def _write(session: Session, activity: str, path: Path, write: Callable[[], None]) -> None:
    def end(error: str | None, cancelled: bool) -> None:
        session.say(Note(error, "error") if error else Note(f"Wrote {path.name}."))

    session.say(Note(""))
    session.runner.start(activity, once(write), lambda _: None, end, cancellable=False)
