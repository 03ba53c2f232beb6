"""The Training shapes widget: a learnt model, a gallery of examples, and what they teach."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari.layers import Labels, Shapes
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QAbstractItemView, QGridLayout, QLabel, QListWidget, QListWidgetItem, QSizePolicy, QWidget

from napari_contourtrack.gui.actions import training
from napari_contourtrack.gui.dialogs import ask_to_open, ask_to_save
from napari_contourtrack.gui.layers.style import NO_OBJECT
from napari_contourtrack.gui.runner import Runner, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.model import ModelControls
from napari_contourtrack.gui.widgets.parts import WIDTH, Chooser, Panel, button, form_in, label, row
from napari_contourtrack.gui.widgets.thumbnails import thumbnail
from napari_contourtrack.io.saved.model import SUFFIX
from napari_contourtrack.model.wording import counted

if TYPE_CHECKING:
    from napari_contourtrack.priors.variation import Variation

KEYFRAMES, FRAME = "The keyframes", "This {} of the result"
_SHARED, _LESS, _MORE = NO_OBJECT, "#3c78f0", "#f0506e"
_SIDE, _MODES = 56, 3


class _Gallery(QListWidget):
    def sizeHint(self) -> QSize:
        """One row. With no hint at all, the panel would squeeze its texts in place of scrolling."""
        return QSize(_SIDE, self.minimumHeight())


class TrainingWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.setMinimumWidth(WIDTH + 12)  # for the dock's title
        self._listed: Any = None
        self._taught: Any = None
        self._runner = Runner(self)
        self.model = ModelControls(self.session)
        self.source = Chooser("Where to take shapes from.", lambda _: None)
        self.owner = Chooser("Whose shapes to take, and who learns from them.", lambda _: self.refresh())
        self.add = button("Add", "Add these shapes to the gallery.", self._add)
        self.draw = button("Draw", "Draw examples in a layer of their own, which is never tracked.", self._draw)
        self.gallery = _Gallery()
        self.gallery.setViewMode(QListWidget.ViewMode.IconMode)
        self.gallery.setMovement(QListWidget.Movement.Static)
        self.gallery.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.gallery.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.gallery.setIconSize(QSize(_SIDE, _SIDE))
        self.gallery.setGridSize(QSize(_SIDE + 12, _SIDE + 24))
        self.gallery.setMinimumHeight(_SIDE + 32)
        self.gallery.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.gallery.itemSelectionChanged.connect(self.refresh)
        self.remove = button("Remove", "Remove the selected shapes.", self._remove)
        self.save = button("Save…", "Save the shapes as a library.", self._save)
        self.load = button("Load…", "Add the shapes of a saved library, or load a model.", self._load)
        self.lesson = label()
        self.pictures = [QLabel() for _ in range(_MODES + 1)]
        self._captions = [label("Mean"), label("Main variations")]

        form = form_in(fields := QWidget())
        form.addRow("For", self.owner.native)
        form.addRow("From", row(self.source.native, self.draw, self.add))
        grid = QGridLayout(variations := QWidget())
        grid.setContentsMargins(0, 0, 0, 0)
        for place, picture in enumerate(self.pictures):
            grid.setColumnStretch(place, 1)
            grid.addWidget(picture, 1, place, Qt.AlignmentFlag.AlignCenter)
        for place, (caption, span) in enumerate(zip(self._captions, (1, _MODES), strict=True)):
            caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(caption, 0, place, 1, span)
        self.column.addWidget(self.model)
        self.column.addWidget(fields)
        self.column.addWidget(self.gallery, stretch=1)
        for widget in (row(self.remove, self.save, self.load), self.lesson, variations):
            self.column.addWidget(widget)
        self.session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        session, document = self.session, self.session.document
        shapes, legend = document.options.training, document.legend
        objects = sorted({session.selection.obj, *shapes.own, *document.objects})
        self.owner.show([("All objects", None), *((legend.title(obj), obj) for obj in objects)], self.owner.value)
        layers = [(layer.name, layer) for layer in session.viewer.layers if isinstance(layer, Shapes | Labels)]
        self._sources = [(KEYFRAMES, KEYFRAMES), (FRAME.format(session.document.frame_word), FRAME), *layers]
        self.source.show(self._sources, self.source.value)
        if (shapes, legend) != self._listed:
            self._listed = shapes, legend
            self.gallery.clear()
            for obj, outline in training.entries_of(shapes):
                icon = QIcon(thumbnail([(outline, legend.colour(obj) if obj else _SHARED)], _SIDE))
                self.gallery.addItem(QListWidgetItem(icon, document.name(obj) if obj else "all"))
        self.remove.setEnabled(bool(self.gallery.selectedItems()))
        self.save.setEnabled(self.gallery.count() > 0)
        if (taught := shapes.of(self.owner.value or 0)) != self._taught:
            self._taught = taught
            self._learn()

    def _learn(self) -> None:
        regions = [outline for outline in self._taught if outline.closed]
        self._runner.cancel()
        self._show_variation(None)
        if not regions:
            empty = not self.gallery.count()
            self.lesson.setText("Add examples of what the object may look like, at any size and place." * empty)
            return
        self.lesson.setText(f"From {counted(len(regions), 'shape')}:")
        self._runner.start("Learning", once(lambda: _variation(regions)), self._show_variation, self._on_learnt)

    def _on_learnt(self, error: str | None, cancelled: bool) -> None:
        if error:
            self.lesson.setText(error)

    def _show_variation(self, found: Variation | None) -> None:
        pictures = [[(found.mean, _SHARED)], *([(a, _LESS), (b, _MORE)] for a, b in found.modes)] if found else []
        for place, caption in enumerate(self._captions):
            caption.setVisible(place < len(pictures))
        for place, picture in enumerate(self.pictures):
            picture.setVisible(place < len(pictures))
            if place < len(pictures):
                picture.setPixmap(thumbnail(pictures[place], _SIDE + 4, filled=place == 0))

    def _draw(self) -> None:
        def draw(session: Session) -> None:
            layer = training.draw_examples(session)
            self.source.show(self._sources, layer)

        self.session.attempt(draw)

    def _add(self) -> None:
        source, obj = self.source.value, self.owner.value
        if isinstance(source, str):
            self.session.attempt(training.add_from_keyframes if source == KEYFRAMES else training.add_from_frame, obj)
        else:
            self.session.attempt(training.add_from_layer, source, obj)

    def _remove(self) -> None:
        self.session.attempt(training.remove, {index.row() for index in self.gallery.selectedIndexes()})

    def _save(self) -> None:
        if path := ask_to_save(self, "Save the training shapes", "shapes", [".json"]):
            self.session.attempt(training.save_library, path)

    def _load(self) -> None:
        if path := ask_to_open(self, "Load training shapes or a model", f"*.json *{SUFFIX}"):
            self.session.attempt(training.load_library, path)


def _variation(outlines: list[Any]) -> Variation:
    from napari_contourtrack.priors.variation import shape_variation

    return shape_variation(outlines, _MODES)
