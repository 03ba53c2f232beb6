"""All that the widgets of one viewer share. It outlives them, so closing one loses nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

from napari.layers import Image, Layer
from napari.utils import notifications
from qtpy.QtCore import QObject, Signal

from napari_contourtrack.gui.layers.drawing import ShapesDrawing
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import likely_preset, shape_of
from napari_contourtrack.gui.layers.style import DRAFT
from napari_contourtrack.gui.runner import Runner
from napari_contourtrack.gui.work.choice import Choice
from napari_contourtrack.gui.work.job import explain
from napari_contourtrack.gui.work.notes import Note
from napari_contourtrack.gui.work.plan import Options
from napari_contourtrack.gui.work.study import Desk, Study
from napari_contourtrack.model.errors import ContourTrackError

_SESSIONS: WeakValueDictionary[int, Session] = WeakValueDictionary()


class Session(QObject):
    """
    Signals:
        changed: Anything that a control shows may have changed.
        revised: The result or its edits have changed, or another study is in view.
        moved: The sliders have come to rest on another frame.
        restyled: The theme has changed.
        studied: A study has begun.
        reviewable: It has its first result.
    """

    changed, revised, moved, restyled, reviewable = (Signal() for _ in range(5))
    studied = Signal(object)

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.choice, self.runner = viewer, Choice(viewer), Runner(self)
        self.options, self.note = Options(), Note("")
        self.particles = False
        self.suggested: tuple[Any, int] = None, 0  # the project, and how many of its suggestions have been shown
        self.studies: dict[tuple[Image, Layout], Study] = {}
        self.listeners = 0  # visible widgets that show the note
        self.revised.connect(self.changed)

    @classmethod
    def of(cls, viewer: Any) -> Session:
        from napari_contourtrack.gui.watcher import Watcher

        # A viewer hashes by identity, also through the proxy that plugins get.
        if (session := _SESSIONS.get(hash(viewer))) is None:
            session = _SESSIONS[hash(viewer)] = cls(viewer)
            Watcher(session)
        return session

    @property
    def study(self) -> Study | None:
        """The one in view, if it has begun."""
        image = self.choice.image
        return None if image is None else self.studies.get((image, self.choice.layout()))

    @property
    def frame(self) -> int:
        return self.choice.frame(self.choice.layout())

    def begin_study(self) -> Study:
        key = self.choice.required_image(), self.choice.layout()
        if key not in self.studies:
            self.studies[key] = Study(self.viewer.layers, *key)
            self.studied.emit(self.studies[key])
        return self.studies[key]

    def tracked_study(self) -> Study:
        study = self.study
        if study is None or study.draft.project is None:
            raise ContourTrackError("There is no result yet. Draw around an object and press Track.")
        return study

    def desk(self) -> Desk | None:
        """The drawing layer, with an object for each of its shapes."""
        if (layer := self.choice.drawing) is None:
            return None
        study = self.begin_study()
        desk = study.desk(layer, self.frame)
        if isinstance(desk.drawing, ShapesDrawing):
            desk.last = desk.drawing.number(study.draft.outlines, self.choice.obj, self.choice.insist)
            if desk.last:
                self.choice.obj, self.choice.insist = desk.last[1], False
        return desk

    def choose_image(self, image: Image | None) -> None:
        self.choice.choose_image(image)
        if image is not None:
            self.options = replace(self.options, preset=likely_preset(image), frames=None)
            if DRAFT in image.metadata:
                self.choice.choose_axis(image.metadata[DRAFT].project.axis)
                self.choice.axes = Layout.along(image.metadata[DRAFT].project.axis, shape_of(image)).axes
                self.begin_study().tracked_on(self.choice.channels)
            for (owner, layout), study in self.studies.items():
                if owner == image and (project := study.draft.project):
                    self.choice.axes, self.choice.obj = layout.axes, project.objects[0]
                    self.choice.more_channels = study.channels_among(self.choice.possible_channels())
                    self.options = Options.of(project)
        self.revised.emit()

    def choose_options(self, **changes: Any) -> None:
        self.options = replace(self.options, **changes)
        self.changed.emit()

    def select(self, layer: Layer, mode: str) -> None:
        layer.visible = True
        self.viewer.layers.selection.active = layer
        layer.mode = mode

    def say(self, note: Note) -> None:
        self.note = note
        if note.tone != "plain" and not self.listeners:
            notifications.show_warning(note.text)
        self.changed.emit()

    def attempt(self, action: Callable[..., object], *args: Any) -> None:
        """Do `action(session, *args)`, and tell the user of whatever stops it."""
        try:
            action(self, *args)
        except Exception as error:
            self.say(Note(explain(error), "error"))

    def report(self, error: str | None, cancelled: bool) -> None:
        """How a job ends that has no more to say."""
        if error or cancelled:
            self.say(Note(error, "error") if error else Note("Cancelled."))

    def require_idle(self) -> None:
        if self.runner.busy:
            raise ContourTrackError(f"{self.runner.activity} is still going on. Wait for it to end, or cancel it.")
