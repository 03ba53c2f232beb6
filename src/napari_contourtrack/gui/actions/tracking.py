"""Start a run, and take one back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from napari_contourtrack.gui.actions.mending import next_step
from napari_contourtrack.gui.actions.reviewing import go_to
from napari_contourtrack.gui.layers.drawing import Key, ShapesDrawing
from napari_contourtrack.gui.work.keyframes import keyframes_of
from napari_contourtrack.gui.work.notes import Note, frames_named, lost_text
from napari_contourtrack.gui.work.plan import OpenPaths, Options, Plan, Progress, steps
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.suggest import lost

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session

TRACKING = "Tracking"


def track(session: Session) -> None:
    """Track what is new. Other settings, training shapes or channels make everything new."""
    if session.runner.activity != TRACKING:  # a double click is no mistake
        session.require_idle()
        _Run(session, session.options)


def make_keyframe(session: Session) -> None:
    """Track around the edits and new outlines. A frame without any becomes a keyframe as it is."""
    _stop_tracking(session)
    study, desk = session.begin_study(), session.desk()
    study.draft.settle()
    if (project := study.draft.project) is None:
        return track(session)
    key = frame, obj = session.frame, session.choice.obj
    if not ((desk and desk.has_news(frame)) or study.draft.edits or key in keyframes_of(project)):
        if (outline := study.draft.outlines(frame).get(obj)) is None:
            raise ContourTrackError(f"Object {obj} has no outline on frame {frame}. Draw it, or mark it absent.")
        study.draft.edits[key] = outline
    _Run(session, _as_before(session))


def remove_keyframe(session: Session) -> None:
    _stop_tracking(session)
    keyframes, key = keyframes_of(session.tracked_study().draft.project), (session.frame, session.choice.obj)
    if key not in keyframes:
        others = [other for other in keyframes if other[1] == key[1]]
        where = f"It has on {frames_named(others)}." if others else "Choose another object."
        raise ContourTrackError(f"Object {key[1]} has no keyframe on frame {key[0]}. {where}")
    if not any(outline for other, outline in keyframes.items() if other != key):
        raise ContourTrackError("This is the only outline. Draw another before you remove it.")
    _Run(session, _as_before(session), [key])


def undo(session: Session) -> None:
    _stop_tracking(session)
    study = session.study
    if study is None or not study.history:
        raise ContourTrackError("There is nothing to undo.")
    newer = study.draft.project
    study.undo()
    if (project := study.draft.project) and Options.of(project) != (newer and Options.of(newer)):
        session.options = Options.of(project)
    if project is None and (layer := session.choice.drawing):
        layer.visible = True
    session.revised.emit()
    step = next_step(session)
    session.say(replace(step, text=f"Undone. {step.text}"))


def _stop_tracking(session: Session) -> None:
    """The next run goes on with what this one leaves."""
    if session.runner.activity == TRACKING:
        session.runner.cancel()
    session.require_idle()


def _as_before(session: Session) -> Options:
    """A correction must not change far frames, whatever has been set in the widget since."""
    project = session.tracked_study().draft.project
    assert project is not None
    return Options.of(project)


def _use_method(session: Session, method: str) -> None:
    session.choose_options(method=method, settings={})
    track(session)


def _close_paths(session: Session, keys: list[Key]) -> None:
    study, desk = session.begin_study(), session.desk()
    for key in keys:
        if edited := study.draft.edits.get(key):
            study.draft.edits[key] = Outline(edited.rings)
        elif desk and isinstance(desk.drawing, ShapesDrawing):
            study.redraw(desk, {key: [shape._replace(kind="polygon") for shape in desk.drawing.shapes(key)]})
    track(session)


class _Run:
    """Hands what a run finds to its study."""

    def __init__(self, session: Session, options: Options, removed: Iterable[Key] = ()) -> None:
        self._session, self._study, self._desk = session, session.begin_study(), session.desk()
        self._channels, self._first = session.choice.channels, self._study.draft.project is None
        self._plan: Plan | None = None
        request = self._study.request(self._channels, self._desk, options, removed)
        session.say(Note(""))
        session.runner.start(TRACKING, steps(request), self._take, self._end)

    def _take(self, news: Progress | OpenPaths) -> None:
        session, study = self._session, self._study
        if isinstance(news, OpenPaths):
            return self._offer_ways_on(news)
        if self._plan is None:
            self._plan = news.plan
            study.begin(news.plan, news.project, self._channels, self._desk)
            if study.image in session.viewer.layers:
                self._show_layers()
        study.draft.project = news.project
        session.runner.share = news.done / news.plan.total if news.done else None
        session.revised.emit()

    def _show_layers(self) -> None:
        session, study = self._session, self._study
        study.outputs.want_all()
        if self._first and session.study is study:
            session.choice.axes = study.layout.axes  # the view can now be turned to look from the side
            if session.choice.obj not in study.draft.objects:
                session.choice.obj = study.draft.objects[0]
            if layer := session.choice.drawing:
                layer.visible = False  # the labels show the keyframes too, and each visible layer slows the slider

    def _offer_ways_on(self, paths: OpenPaths) -> None:
        frame, obj = paths.keys[0]
        text = f"Object {obj} on frame {frame} is an open path, and this method follows only closed outlines."
        offers = {
            "Close it": partial(_close_paths, keys=paths.keys),
            "Track it as a curve": partial(_use_method, method=paths.method),
        }
        self._session.say(Note(text, "warning", offers))

    def _end(self, error: str | None, cancelled: bool) -> None:
        session, project = self._session, self._study.draft.project
        if error or self._plan is None or project is None:
            session.report(error, cancelled)
        elif cancelled:
            session.say(Note("Stopped. What was tracked is kept, and Track goes on with the rest."))
        elif losses := lost(project):
            frame, obj = losses[0]
            session.say(
                Note(lost_text(losses), "warning", {f"Go to frame {frame}": partial(go_to, frame=frame, obj=obj)})
            )
        elif self._study.draft.edits:
            session.say(next_step(session))
        else:
            count = self._plan.total
            done = f"Tracked {count} frame{'s' * (count != 1)}." if count or self._plan.news else "Nothing has changed."
            session.say(Note(f"{done} {next_step(session).text}"))
        session.revised.emit()
