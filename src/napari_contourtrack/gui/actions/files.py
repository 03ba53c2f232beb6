"""Write and read files. The caller has asked the user before a file is replaced."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_contourtrack.gui.actions import left_out, measuring
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.layers.saved import RECOVERED, project_layers
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.recovery import Copy
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.snapshot import Snapshot
from napari_contourtrack.io import exports
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.outlines.series import outlines_by_time
from napari_contourtrack.io.saved import project as projects
from napari_contourtrack.io.saved import settings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.load import with_stack
from napari_contourtrack.tracking.series_input import by_frame


def export(session: Session, path: Path, what: str) -> None:
    """What is written is what the user sees, so an edit that waits to be tracked is in it."""
    session.result()
    options = session.required().track_options if what == exports.TRACK else None
    channels = measuring.channels_of(session) if what in exports.MEASURED else None

    def write(snapshot: Snapshot) -> None:
        exports.export(snapshot.to_export(), path, True, what, options, channels)

    _write(session, "Exporting", path, write)


def save_project(session: Session, path: Path) -> None:
    """With the edits and outlines that have not been tracked yet."""
    current = session.required()

    def saved(version: Any) -> None:
        current.path = path
        current.mark_saved(version)
        session.revised.emit()

    _write(session, "Saving", path, lambda state: projects.save_project(state.to_save(), path, overwrite=True), saved)


def import_outlines(session: Session, path: Path) -> None:
    """From any file that `read_outlines` takes. Those that name no frame go on the one in view."""
    session.require_idle()
    current, frame = session.required(), session.frame
    stack, layout = current.described_stack(), current.layout

    def read() -> tuple[Any, list[str]]:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            try:
                found = _outlines_in(path, stack, frame, False)
            except ContourTrackError as error:
                if error.option != "frame":
                    raise
                found = _outlines_in(path, stack, frame, True)
        as_keyframes(found, layout.frames, layout.frame_shape)  # refuse now what no run would take
        return found, [explain(each.message) for each in heard if each.category is UserWarning]

    def take(outcome: tuple[Any, list[str]]) -> None:
        found, remarks = outcome
        left_out.require_in_view(session, current)
        current.inputs |= {path, *found.files}
        outlines = {(t, obj): outline for t, drawn in found.items() for obj, outline in drawn.items()}
        left_out.take(session, outlines, found.legend, path.name, divisions=found.divisions)
        if remarks:
            session.say(replace(session.note, text=f"{remarks[0]} {session.note.text}", tone="warning"))

    session.say(Note(""))
    session.runner.start("Reading the outlines", once(read), take, session.report)


def _outlines_in(path: Path, stack: Stack, frame: int, only: bool) -> Any:
    """With `only`, they are for the `frame` in view. A volume that names no time is for the time in view."""
    if (timeline := stack.geometry.timeline) is None:
        return read_outlines(path, stack, frame=frame if only else None)
    time, index = timeline.place(frame)
    return by_frame(outlines_by_time(path, stack, frame=index if only else None, usual=time), timeline)


def find_stack(session: Session, path: Path) -> None:
    """Give a project that opened without its pixels the stack at `path`."""
    session.require_idle()
    current = session.required()
    snapshot = current.rendering.snapshot()

    steps = once(lambda: with_stack(snapshot.to_save(), path))
    take = partial(reopen, session, current)
    session.runner.start("Opening the stack", steps, take, session.report, cancellable=False)


def reopen(session: Session, opened: OpenDocument, project: Project) -> None:
    """Replace a document and its layers by this project, which is not saved yet."""
    layers, name = session.viewer.layers, opened.image.name
    session.documents.remove(opened)
    session.choose_image(None)
    for layer in [*opened.channels, *opened.outputs.layers(), opened.drawing]:
        if layer in layers:
            layers.remove(layer)
    _add(session, project, name, {RECOVERED: None})


def recover(session: Session, copy: Copy) -> None:
    """The copy stays until the work is saved."""
    if not copy.claim():
        raise ContourTrackError("Another window has recovered this work already.")

    def end(error: str | None, cancelled: bool) -> None:
        if error:
            copy.release()
        session.report(error, cancelled)

    def take(project: Project) -> None:
        _add(session, project, copy.name, {RECOVERED: copy})

    session.when_idle(lambda: session.runner.start("Recovering", once(copy.load), take, end, cancellable=False))


def save_settings(session: Session, path: Path) -> None:
    options = session.options
    settings.save_settings(settings.SavedSettings(options.method, options.preset, options.settings), path, True)
    session.say(Note(f"Saved the settings as {path.name}."))


def load_settings(session: Session, path: Path) -> None:
    saved = settings.load_settings(path)
    loaded = Options(saved.method, saved.preset).with_settings(saved.settings)
    session.choose_options(method=loaded.method, preset=loaded.preset, settings=loaded.settings)
    session.say(Note(f"Loaded {path.name}. Press Track to use these settings."))


def _add(session: Session, project: Project, name: str, metadata: dict[str, Any]) -> None:
    layers = project_layers(project, name)
    layers[0][1]["metadata"] |= metadata
    for data, arguments, kind in layers:
        getattr(session.viewer, f"add_{kind}")(data, **arguments)


def _write(
    session: Session,
    activity: str,
    path: Path,
    write: Callable[[Snapshot], object],
    done: Callable[[Any], None] = lambda version: None,
) -> None:
    """Write the document in view, in its turn. `done` gets the version that was written."""
    current, runner = session.required(), session.runner
    follows_write = runner.activity in ("Exporting", "Saving")
    # Any other job is still changing the document, and the user will want its result.
    asked = (current.rendering.snapshot(), current.version) if follows_write else None

    def begin() -> None:
        snapshot, version = asked or (current.rendering.snapshot(), current.version)
        # What was said when the job before this one ended must not be lost, least of all its error.
        earlier = session.note if is_queued else Note("")

        def end(error: str | None, cancelled: bool) -> None:
            if not error:
                done(version)
            text = f"{earlier.text} {error or f'Wrote {path.name}.'}".strip()
            session.say(replace(earlier, text=text, tone="error" if error else earlier.tone))

        session.say(earlier)
        runner.start(activity, once(lambda: write(snapshot)), lambda _: None, end, cancellable=False)

    is_queued = runner.busy
    session.when_idle(begin)
