"""Ask for a file, in the folder that napari last used."""

from collections.abc import Sequence
from pathlib import Path

from napari.utils.history import get_open_history, get_save_history, update_open_history, update_save_history
from qtpy.QtWidgets import QFileDialog, QWidget


def ask_to_save(parent: QWidget, title: str, name: str, suffixes: Sequence[str]) -> Path | None:
    """The dialog asks before a file is replaced."""
    safe = "".join(sign if sign.isalnum() or sign in " -_." else "_" for sign in name)
    start = Path(get_save_history()[0]) / f"{safe}{suffixes[0]}"
    while True:
        chosen, _ = QFileDialog.getSaveFileName(parent, title, str(start), " ".join(f"*{s}" for s in suffixes))
        if not chosen:
            return None
        start = Path(chosen if chosen.lower().endswith(tuple(suffixes)) else chosen + suffixes[0])
        if start == Path(chosen) or not start.exists():  # or else it has asked about another name
            update_save_history(str(start))
            return start


def ask_to_open(parent: QWidget, title: str, patterns: str = "") -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, get_open_history()[0], patterns)
    if chosen:
        update_open_history(chosen)
    return Path(chosen) if chosen else None
