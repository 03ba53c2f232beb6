"""Measure the result, compare it with another rater's, and say what is what in a heart."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Labels
from napari.utils import DirectLabelColormap

from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.channels import channel_of, further_channels, tracked_channels
from napari_contourtrack.gui.layers.source import pixels_of, shape_of
from napari_contourtrack.gui.layers.transforms import placement, to_world
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.measured import Measured
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.measures.comparison import ONLY_FIRST, ONLY_SECOND, OTHER_OBJECT, differences, renumbered
from napari_contourtrack.measures.intensity import Channel
from napari_contourtrack.measures.measurements import measurements
from napari_contourtrack.measures.summary import summary
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.heart import PARTS
from napari_contourtrack.model.series import by_time
from napari_contourtrack.tracking.compare import compare, labels_on, shared_times

_DIFFERENCES = "contourtrack_differences"  # in the metadata of the layer that shows them
_SHADES: dict[int | None, str] = {
    None: "transparent",
    0: "transparent",
    ONLY_FIRST: "#ff4040",
    ONLY_SECOND: "#3c96ff",
    OTHER_OBJECT: "#ffffff",
}


def channels_of(session: Session) -> dict[str, Channel]:
    """Those that are tracked on, and those that are ticked under Channels."""
    current = session.required()
    if current.missing:
        return {}
    further = further_channels(session.viewer.layers, current.channels, current.layout)
    ticked = {name: channel_of(*place) for name, place in further.items() if name not in current.unmeasured}
    return tracked_channels(current.channels, current.layout) | ticked


def tick_channel(session: Session, name: str, ticked: bool) -> None:
    current = session.required()
    current.unmeasured = current.unmeasured - {name} if ticked else current.unmeasured | {name}


def measure(session: Session) -> None:
    session.require_idle()
    session.result()
    current, channels = session.required(), channels_of(session)
    project, version = current.described_project(), current.table_version

    def take(measured: Measured) -> None:
        current.last_measured = measured

    def end(error: str | None, cancelled: bool) -> None:
        session.say(Note("Measured. The Table now has each outline's shape and intensity, and the Plot can show them."))
        session.report(error, cancelled)

    steps = once(lambda: Measured(version, summary(project, channels), measurements(project, channels)))
    session.runner.start("Measuring", steps, take, end)


def other_raters(session: Session) -> list[Labels]:
    own = session.required().outputs.layers()
    return [
        x for x in session.viewer.layers if isinstance(x, Labels) and x not in own and _DIFFERENCES not in x.metadata
    ]


def compare_with(session: Session, other: Labels | Path, show: Callable[[pd.DataFrame], object]) -> None:
    """`show` gets the numbers, and a new layer the pixels on which the two differ."""
    session.require_idle()
    session.result()
    current, name = session.required(), other.name
    snapshot, given = current.rendering.snapshot(), other if isinstance(other, Path) else _laid_out(current, other)

    def work() -> tuple[pd.DataFrame, np.ndarray, bool]:
        project = snapshot.to_export()
        ours, theirs = (np.asarray(labels_on(project.stack.unmoved(), each)) for each in (project, given))
        paired = renumbered(ours, theirs)
        found = differences(ours, paired)
        if timeline := project.stack.geometry.timeline:
            found[np.repeat(~shared_times(ours, paired, timeline), timeline.slices)] = 0
        return compare(project, paired), found, not np.array_equal(paired, theirs)

    def take(outcome: tuple[pd.DataFrame, np.ndarray, bool]) -> None:
        show(outcome[0])
        _show_differences(session, current, outcome[1], name)
        text = f"Red is only in your result, blue only in {name!r}, and white is another object there."
        session.say(Note(text + " Objects were paired by their overlap." * outcome[2]))

    session.runner.start("Comparing", once(work), take, session.report)


def describe_heart(session: Session, values: dict[str, Any]) -> None:
    """An object that was another part is so no longer."""
    heart, timeline = session.options.heart, session.document.timeline
    named = [values[part] for part in PARTS if values.get(part)]
    freed = {part: None for part in PARTS if getattr(heart, part) in named}
    session.choose_options(
        "the change to the heart", heart=heart.changed(freed | values, timeline.count if timeline else 1)
    )
    if not session.runner.busy:
        session.say(next_step(session))


def _laid_out(current: OpenDocument, layer: Labels) -> Any:
    image = current.image
    if shape_of(layer) != shape_of(image) or not np.allclose(to_world(layer, image.units), to_world(image), atol=1e-3):
        raise ContourTrackError(
            f"{layer.name!r} does not lie on the same pixels as {image.name!r}. Choose its file under Compare instead."
        )
    return current.layout.take(np.asarray(pixels_of(layer)))


def _show_differences(session: Session, current: OpenDocument, found: np.ndarray, name: str) -> None:
    layers, layout = session.viewer.layers, current.layout
    for old in [layer for layer in layers if _DIFFERENCES in layer.metadata]:
        layers.remove(old)
    data = np.zeros(layout.shape, np.uint8)
    place = tuple(dict(layout.fixed).get(axis, slice(None)) for axis in range(data.ndim))
    if layout.time is not None and layout.timeline:
        found = by_time(found, layout.timeline)
        found = found if layout.time < layout.axes[0] else found.swapaxes(0, 1)
    data[place] = found
    colours = DirectLabelColormap(color_dict=_SHADES)
    active, metadata = layers.selection.active, {_DIFFERENCES: True, style.ROLE: "differences"}
    added = session.viewer.add_labels(
        data,
        name=f"differences from {name}",
        colormap=colours,
        opacity=0.9,
        metadata=metadata,
        **placement(current.image),
    )
    added.editable = False
    layers.selection.active = active
