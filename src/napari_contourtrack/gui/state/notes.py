"""What the widget says to the user."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.model.wording import plural

MENDING = "A click adds what is missing, and Shift+click takes away."
KINDS = {
    None: "Not sure",
    "video": "Video or time-lapse",
    "cells": "Cells that touch and divide",
    "slices": "Slices of a volume",
    "cine": "Heartbeat or other cycle",
    "satellite": "Satellite or weather",
    "cyclone": "Tropical cyclone",
}  # by preset
COMPILING = "Compiling the tracker. This happens only the first time, and can take a minute."


@dataclass(frozen=True)
class Note:
    """Plain text, and buttons for actions that would help.

    Attributes:
        on_pick: If it asks for a cell, the action that takes the answer: a frame and an object.
    """

    text: str
    tone: Literal["plain", "warning", "error"] = "plain"
    offers: Mapping[str, Callable[..., object]] = field(default_factory=dict)
    on_pick: Callable[..., object] | None = None


class Question(Exception):
    """Stops an action that cannot go on before the user has taken one of the note's offers."""

    def __init__(self, note: Note) -> None:
        super().__init__(note.text)
        self.note = note


def frames_named(keys: Iterable[Key], document: Document) -> str:
    """As in "frames 3, 8 and 2 more"."""
    frames = [str(frame) for frame in sorted({frame for frame, _ in keys})]
    if document.timeline:
        return document.place(int(frames[0])) + f" and {len(frames) - 1} more" * (len(frames) > 1)
    if len(frames) > 4:
        frames[3:] = [f"{len(frames) - 3} more"]
    return f"{plural(document.frame_word, len(frames))} {listed(frames)}"


def listed(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def lost_text(document: Document, lost: list[Key]) -> str:
    (frame, obj), others = lost[0], {other for _, other in lost} - {lost[0][1]}
    again = [key for key in lost[1:] if key[1] == obj]
    more = f", and again on {frames_named(again, document)}" if again else ""
    text = f"{document.title(obj)} was lost on {document.place(frame)}{more}."
    if len(others) == 1:
        text += f" {document.title(*others)} was lost too."
    elif others:
        text += f" {len(others)} other objects were lost too."
    it = document.name(obj) if others else "it"
    if document.is_volume:
        return f"{text} Click on {it} there, or mark it absent."
    return f"{text} Draw {it} there or mark it absent, then press K."
