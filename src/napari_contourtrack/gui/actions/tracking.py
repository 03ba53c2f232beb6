"""Start a run."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

from napari_contourtrack.gui.actions import clicking, finding, left_out, linking, objects
from napari_contourtrack.gui.actions.downloads import require_weights
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.history import TRACKING, stop_tracking, undo
from napari_contourtrack.gui.actions.reviewing import go_to
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.outputs import warm_up
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.colours import with_neighbours_apart
from napari_contourtrack.gui.state.deleted_cells import without_returned
from napari_contourtrack.gui.state.document import Document, Key, has_more_than_keyframes
from napari_contourtrack.gui.state.notes import Note, frames_named, lost_text
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.run import NoOutline, OpenPaths, Progress, Report, Request, steps
from napari_contourtrack.gui.state.shapes import Shape, outline_in
from napari_contourtrack.gui.state.storms import with_tracked_centre
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.wording import counted
from napari_contourtrack.tracking.planning.linked import mothers_of_dropped_masks
from napari_contourtrack.tracking.suggest_volumes import lost


def track(session: Session) -> None:
    """Track what is new. Other settings, training shapes or channels make everything new."""
    if session.runner.activity == TRACKING:  # a double click is no mistake
        return
    session.require_idle()
    masks = linking.masks_to_link(session.required())
    if masks and masks.have_unlinked_ids():
        text = f"The ids in {masks.name} change from frame to frame, so they are no tracks yet."
        session.say(Note(text, "warning", {linking.LINK: linking.link, "Keep the ids": _track_as_given}))
    else:
        _track_as_given(session)


def track_last_edit(session: Session, outcome: Note | None = None) -> None:
    """Track what the last edit has left open. The run is undone together with it."""
    _Run(session, _as_before(session), own_step=False, outcome=outcome)


def follow_new_scale(session: Session, done: str) -> None:
    """A storm's centre is looked for in kilometres and hours. All else is tracked in pixels, and stays."""
    project = session.document.project
    if project and project.traits.storms and not project.linked:
        session.when_idle(partial(track_last_edit, session, next_step(session, f"{done} The storm's track follows.")))
    else:
        session.say(next_step(session, done))


def make_keyframe(session: Session) -> None:
    """Track around the edits and new outlines. A frame without any becomes a keyframe as it is."""
    stop_tracking(session)
    session.required().take_frame(session.frame)
    document, key = session.document, (session.frame, session.selection.obj)
    if document.project is None:
        return track(session)
    confirmed = {}
    if not document.waiting and key not in document.keyframes:
        if (outline := document.outlines(key[0]).get(key[1])) is None:
            title = document.title(key[1])
            raise ContourTrackError(f"{title} has no outline on {document.place(key[0])}. Draw it, or mark it absent.")
        confirmed[key] = with_tracked_centre(document, key, outline)
    _Run(session, _as_before(session), lambda document: document.with_keyframes(confirmed))


def follow(session: Session) -> None:
    """Track around the edits of a volume, unasked. The run is undone together with the last of them."""
    stop_tracking(session)
    document = session.document
    if document.outlined_objects and not document.is_tracked:
        if (active := session.viewer.layers.selection.active) is not None and active.mode != "pan_zoom":
            active.metadata[style.IN_USE] = True
        _Run(session, _as_before(session) if document.project else session.options, own_step=False)


def remove_keyframe(session: Session) -> None:
    stop_tracking(session)
    options, document = _as_before(session), session.document
    key = frame, obj = session.frame, session.selection.obj
    if key not in document.keyframes:
        others = [other for other in document.keyframes if other[1] == obj]
        where = f"It has on {frames_named(others, session.document)}." if others else "Choose another object."
        raise ContourTrackError(f"{document.title(obj)} has no keyframe on {session.document.place(frame)}. {where}")
    left = (outline for other, outline in document.keyframes.items() if other != key)
    if not (any(left) or has_more_than_keyframes(session.result())):
        raise ContourTrackError("This is the only outline. Draw another before you remove it.")
    _Run(session, options, lambda document: document.with_keyframes({}, [key]))


def _track_as_given(session: Session) -> None:
    session.require_idle()
    options, project = session.options, session.document.project
    if project and project.linked:  # the kind of data has decided how they were linked
        options = replace(options, preset=project.preset)
    require_weights(session, options, then=_track_as_given)
    _Run(session, options)


def _as_before(session: Session) -> Options:
    """A correction must not change far frames, whatever has been set in the widget since."""
    return Options.of(session.result())


def _use_method(session: Session, method: str) -> None:
    session.choose_options(method=method, settings={})
    track(session)


def _close_paths(session: Session, keys: list[Key]) -> None:
    """A straight line cannot be closed, and goes."""
    document = session.document
    paths = {key: path for key in keys if (path := document.keyframes.get(key))}
    closed = {
        key: outline_in([Shape(path.rings[0], "polygon")], session.required().layout.frame_shape)
        for key, path in paths.items()
    }
    kept: dict[Key, Outline] = {key: outline for key, outline in closed.items() if outline}
    session.commit(document.with_keyframes(kept, closed), f"the closing on {frames_named(keys, session.document)}")
    track(session)


def _steps(request: Request) -> Generator[Report | None, None, None]:
    warm_up()
    yield from steps(request)


class _Run:
    """Puts what a run finds into its document.

    Args:
        first: A change that is undone together with the run.
        outcome: What to say in the end, if not how the run went.
    """

    def __init__(
        self,
        session: Session,
        options: Options,
        first: Callable[[Document], Document] = lambda document: document,
        own_step: bool = True,
        outcome: Note | None = None,
    ) -> None:
        require_weights(session, options)
        self._session, self._opened, self._first = session, session.required(), first
        self._own_step, self._given_outcome = own_step, outcome
        self._progress: Progress | None = None
        opened = self._opened
        self._request = Request(
            first(opened.document),
            options,
            opened.stack(),
            opened.layout.tracking_axis,
            opened.pixels,
            opened.reading(),
        )
        session.say(Note(""))
        session.runner.start(TRACKING, _steps(self._request), self._take, self._end)

    def _take(self, report: Report) -> None:
        session = self._session
        if isinstance(report, OpenPaths):
            return self._offer_ways_on(report)
        if isinstance(report, NoOutline):
            elsewhere = session.current is self._opened and left_out.anywhere(session, report.contents)
            if not elsewhere and session.current is self._opened and finding.can_find(self._opened.document):
                track_found = partial(_Run, session, self._request.options, own_step=False)
                return session.when_idle(partial(finding.find_and_track, session, track_found))
            text = "There is no outline to track. Click on the object or draw it."
            return session.say(elsewhere or Note(text, "error"))
        last, self._progress = self._progress, report
        if last is None:
            self._begin(report)
        else:
            self._opened.history.amend_all(
                lambda version: replace(version, project=report.project) if version.project is last.project else version
            )
        session.runner.share = report.done / report.total if report.done else None
        session.announce()

    def _begin(self, report: Progress) -> None:
        session, opened, history = self._session, self._opened, self._opened.history
        session.take_changes()
        if report.contents:
            history.amend(report.contents.added_to(history.current))
        is_first = history.current.project is None
        if report.news or report.total:
            tracked = replace(self._first(history.current), project=report.project, pixels=self._request.pixels)
            tracked = tracked.without_side_edits(self._request.document.side_edits)
            if report.news and self._own_step:
                history.commit(tracked, "the tracking")
            else:
                history.amend(tracked)
        if opened.image in session.viewer.layers:
            opened.outputs.want_all()
        if is_first and session.current is opened:
            if session.selection.obj not in report.project.objects:
                objects.choose(session, report.project.objects[0])
            layer = opened.drawing
            if layer is not None and layer not in session.unfinished and not self._is_in_use(layer):
                layer.visible = False  # the labels show the keyframes too, and each visible layer slows the slider

    def _is_in_use(self, layer: Any) -> bool:
        """Hiding it would take the lasso out of the user's hand."""
        return not self._own_step and layer == self._session.viewer.layers.selection.active

    def _offer_ways_on(self, paths: OpenPaths) -> None:
        frame, obj = paths.keys[0]
        why = "this method follows only closed outlines" if paths.method else "elsewhere it is a region"
        offers = {"Close it": partial(_close_paths, keys=paths.keys)}
        if paths.method:
            offers["Track it as a curve"] = partial(_use_method, method=paths.method)
        title = self._opened.document.title(obj)
        self._session.say(
            Note(f"{title} on {self._opened.document.place(frame)} is an open path, and {why}.", "warning", offers)
        )

    def _end(self, error: str | None, cancelled: bool) -> None:
        self._opened.history.amend(with_neighbours_apart(without_returned(self._opened.document)))
        session, progress, document = self._session, self._progress, self._opened.document
        if error or progress is None or document.project is None:
            session.report(error, cancelled)
        elif cancelled:
            session.say(Note("Stopped. What was tracked is kept, and Track goes on with the rest."))
        elif session.current is not self._opened:
            session.say(next_step(session, f"{self._opened.name!r} is tracked."))
        else:
            in_3d = session.viewer.dims.ndisplay == 3
            if document.is_volume and session.clicks.layer is None and not (in_3d or clicking.has_other_tool(session)):
                session.guard(partial(clicking.use_clicks, session))
            session.guard(lambda: session.say(self._given_outcome or self._outcome(progress)))
        session.revised.emit()

    def _outcome(self, progress: Progress) -> Note:
        session, document = self._session, self._opened.document
        if not self._own_step and (document.is_volume or not progress.total):
            done = ""
        elif progress.total:
            done = f"Tracked {counted(progress.total, document.frame_word)}."
        else:
            done = "" if progress.news else "Nothing has changed."
        if document.timeline and progress.total:  # how many frames a correction has reached is not counted
            done = "Tracked through slices and time."
        old = self._request.document.project
        if old and (mothers := mothers_of_dropped_masks(old, progress.project)):
            text = f"{document.title(mothers[0])} no longer divides, so the masks of her descendants are dropped."
            return Note(f"{text} If you meant to mend a daughter, undo this and choose her.", "warning", {"Undo": undo})
        if note := left_out.anywhere(session, progress.contents):
            return replace(note, text=f"{done} {note.text}".strip())
        if losses := [key for key in lost(session.result()) if key[1] not in session.result().drafted]:
            frame, obj = losses[0]
            offers = {f"Go to {session.document.place(frame)}": partial(go_to, frame=frame, obj=obj)}
            return Note(lost_text(document, losses), "warning", offers)
        return next_step(session, "" if document.waiting else done)
