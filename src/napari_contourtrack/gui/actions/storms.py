"""Set a storm's centre with a click, and measure its track."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.gui.actions import history, tracking
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.state.storms import with_centre
from napari_contourtrack.io.storm_track import storm_track
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.storm import TrackOptions

_STEADY_HAND = 4  # pixels of the screen that the mouse may move in a click


def ask_for_centre(session: Session) -> None:
    """The next click on the image is the centre. Dragging still pans, and any other tool ends the wait."""
    image = session.required().image
    session.select(image, "pan_zoom")
    active = session.viewer.layers.selection.events.active

    def stop(*_: Any) -> None:
        if on_press in image.mouse_drag_callbacks:
            image.mouse_drag_callbacks.remove(on_press)
        active.disconnect(stop)

    def on_press(layer: Any, event: Any) -> Iterator[None]:
        start, point = np.array(event.pos), layer.world_to_data(event.position)
        yield
        while event.type == "mouse_move":
            yield
        if np.abs(event.pos - start).max() <= _STEADY_HAND and on_press in image.mouse_drag_callbacks:
            stop()
            session.attempt(set_centre, np.take(point, session.required().layout.axes[1:]))

    image.mouse_drag_callbacks[:] = [x for x in image.mouse_drag_callbacks if x.__module__ != __name__] + [on_press]
    active.connect(stop)
    session.say(Note(f"Click on the centre of {session.document.name(session.selection.obj)}."))


def set_centre(session: Session, point: np.ndarray) -> None:
    current, key = session.required(), (session.frame, session.selection.obj)
    shape = current.layout.frame_shape
    if (point < -0.5).any() or (point > np.subtract(shape, 0.5)).any():
        raise ContourTrackError("That click is outside the image. Press Centre, and click on the storm.")
    tracking.stop_tracking(session)
    current.take_frame(key[0])
    session.commit(with_centre(session.document, key, point, shape), f"the centre on frame {key[0]}")
    if session.document.project:
        tracking.make_keyframe(session)
    else:
        session.say(Note("The centre is set. Press Track when you are ready.", offers={"Undo": history.undo}))


def measure(session: Session, options: TrackOptions, take: Callable[[pd.DataFrame], object]) -> None:
    """With these options from now on, in exports too, if they work."""
    session.require_idle()
    current = session.required()
    session.result()
    project = current.described_project()

    def measured(track: pd.DataFrame) -> None:
        current.track_options = options
        take(track)
        text = "The shield's temperatures and its cold area are now in the table's last columns."
        if track.get("colder_than", pd.Series()).isna().all():
            text = "The image is not in kelvin. For the cold area, type a threshold in its values and press Measure."
        if "best_name" in track:
            by_storm = track.groupby("best_name")["best_distance_km"].mean()
            text = " ".join(f"{km:.0f} km from the best track of {name}, on average." for name, km in by_storm.items())
        session.say(Note(text))

    session.runner.start("Measuring", once(lambda: storm_track(project, options)), measured, session.report)
