"""The layers of the case that is being worked on."""

from __future__ import annotations

from dataclasses import replace

from napari.layers import Layer, Shapes

from napari_contourtrack.gui.actions import clicking, objects, stacks
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.saved import project_layers
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.viewer_events import ViewerEvents
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.contents import Setup
from napari_contourtrack.study.projects import fullest_frame, named


class CaseInView:
    """
    Attributes:
        saved: The document as the study has it.
    """

    def __init__(self, session: Session, name: str, project: Project) -> None:
        """Shows it where its objects are largest, with the click tool in hand for the first that has no outline."""
        self.name, self._session = name, session
        self._earlier_layers = {layer.unique_id for layer in session.viewer.layers}
        layers = [
            getattr(session.viewer, f"add_{kind}")(data, **arguments)
            for data, arguments, kind in project_layers(project, name)
        ]
        self._image = layers[0]
        _catch_up(session)
        if session.selection.image != self._image:
            stacks.choose(session, self._image)
        opened, frame = session.required(), fullest_frame(project)
        self.saved = opened.document
        if frame is not None:
            drawn = next(record.measures for record in project.records[frame].values() if record.outline)
            session.selection.go_to(opened.layout, frame, (round(drawn.centroid_row), round(drawn.centroid_column)))
        else:
            session.selection.go_to(opened.layout, _first_look(project), [side // 2 for side in project.shape[1:]])
        lacking = opened.document.only_named
        objects.choose(session, min(lacking or project.objects, default=1), insist=bool(lacking))
        clicking.use_clicks(session)

    @property
    def opened(self) -> OpenDocument | None:
        """None once the user has deleted its stack's layer."""
        return self._session.last_of(self._image) if self._image in self._session.viewer.layers else None

    @property
    def has_changed(self) -> bool:
        """Looking at a draft is no change, so a better model still replaces it."""
        opened = self.opened
        if opened is None or opened.document is self.saved:
            return False
        return bool(opened.history.to_undo or opened.history.to_redo) and opened.history.ever_drawn

    @property
    def is_blank(self) -> bool:
        opened = self.opened
        return bool(
            opened and opened is self._session.current and not (opened.history.ever_drawn or opened.document.project)
        )

    def take_names(self, setup: Setup) -> None:
        if opened := self.opened:
            was_saved = opened.document is self.saved
            opened.history.amend(replace(opened.document, legend=named(opened.document.legend, setup)))
            self.saved = opened.document if was_saved else self.saved
            self._session.announce()

    def close(self) -> None:
        session, opened = self._session, self.opened
        if opened is None:
            return
        layers = [*opened.outputs.layers(), opened.drawing, session.clicks.layer, *opened.channels]
        layers += filter(self._is_left_over, session.viewer.layers)
        session.documents = [each for each in session.documents if each.image != opened.image]
        if session.selection.image == opened.image:
            session.choose_image(None)
        for layer in layers:
            if layer is not None and layer in session.viewer.layers:
                session.viewer.layers.remove(layer)
        _catch_up(session)

    def _is_left_over(self, layer: Layer) -> bool:
        """A file of labels that has gone into the result, or the empty drawing layer whose place that took."""
        if layer.unique_id in self._earlier_layers:
            return False
        if isinstance(layer, Shapes):
            return layer.metadata.get(style.FOLLOWS) == self._image.name and not layer.nshapes
        return bool(layer.source.path) and not layer.visible and layer.unique_id in self._session.passed_over


def _catch_up(session: Session) -> None:
    events = session.findChild(ViewerEvents)
    assert events is not None
    events.catch_up()


def _first_look(project: Project) -> int:
    """The middle slice, or the first frame of a film."""
    if timeline := project.stack.geometry.timeline:
        return timeline.frame(0, timeline.slices // 2)
    return project.shape[0] // 2 if project.traits.slices else 0
