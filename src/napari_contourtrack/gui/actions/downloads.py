"""Nothing is downloaded before the user has agreed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.dialogs import ask_for_folder
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note, Question
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.networks.sam import files

Action = Callable[[Session], object]

_READY = "SAM 2 is ready."


def require_weights(session: Session, options: Options, then: Action | None = None) -> None:
    """Raises the question if these options need a download. `then` goes on with what it has interrupted."""
    if resolve_settings(options.method, options.preset, options.settings).uses_sam2 and not files.local_folder():
        text = (
            f"SAM 2 needs a download of {files.BYTES / 1e6:.0f} MB from huggingface.co, once. "
            f"Its licence is {files.LICENCE}. If you have its files already, choose their folder."
        )
        raise Question(Note(text, offers=_ways_to_get(partial(_go_on, opened=session.current, then=then))))


def _ways_to_get(then: Action) -> dict[str, Action]:
    return {"Download": partial(_download, then=then), "Choose a folder…": partial(_choose_folder, then=then)}


def _download(session: Session, then: Action) -> None:
    def end(error: str | None, cancelled: bool) -> None:
        if error:
            session.say(Note(error, "error", _ways_to_get(then)))
        elif cancelled:
            session.say(Note("The download was cancelled.", offers=_ways_to_get(then)))
        else:
            session.attempt(then)

    session.require_idle()
    session.say(Note(""))
    session.runner.start("Downloading SAM 2", files.downloading(), session.runner.after_shares(), end)


def _choose_folder(session: Session, then: Action) -> None:
    if folder := ask_for_folder(QApplication.activeWindow(), "The folder with SAM 2's files"):
        files.remember_folder(folder)
        then(session)


def _go_on(session: Session, opened: object, then: Action | None) -> None:
    """Not if the user has turned to another stack meanwhile."""
    if then and session.current is opened:
        session.say(Note(_READY))
        then(session)
    else:
        session.say(Note(f"{_READY} You can go on."))
