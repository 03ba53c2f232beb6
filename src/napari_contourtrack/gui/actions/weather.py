"""Find cloud systems, and place a picture on the map."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.gui.actions.linking import shares_done, start_linking
from napari_contourtrack.gui.actions.tracking import follow_new_scale
from napari_contourtrack.gui.session import Session
from napari_contourtrack.io.exports.graticule import label
from napari_contourtrack.io.placing import place
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.cloud_systems import system_steps, systems_in_words
from napari_contourtrack.tracking.track import empty_project


def find_systems(session: Session, colder_than: float, least_area: float) -> None:
    session.require_idle()
    opened, options = session.required(), session.options
    project = empty_project(
        opened.stack(),
        options.method,
        "satellite",
        options.settings,
        axis=opened.layout.tracking_axis,
        frames=options.frames,
        seed=options.seed,
    )
    steps = system_steps(replace(project, training=options.training), colder_than, least_area)
    start_linking(session, shares_done(steps, project.frames), systems_in_words)


def place_on_map(session: Session, given: Mapping[str, Any]) -> None:
    """`given` are the arguments of `place`. The result is measured on the map from now on."""
    session.require_idle()
    opened = session.required()
    if not given:
        raise ContourTrackError("Nothing is filled in. Give dates, known points or a best track.")
    old = opened.stack().along(opened.layout.tracking_axis)
    placed = place(old, **given)
    opened.describe_as(replace(placed, spacing=old.spacing, units=old.units))  # which the layer's scale still says
    if "centred_on" in given:
        opened.inputs.add(given["centred_on"])
    session.revised.emit()
    follow_new_scale(session, _position_in_words(placed))


def _position_in_words(stack: Stack) -> str:
    """For the user to check."""
    sentences = []
    if stack.geo is not None:
        middle = np.array([np.subtract(stack.data.shape[1:3], 1) / 2])
        (east, north), side = stack.geo.to_lonlat(0, middle)[0].round(1), math.sqrt(stack.geo.pixel_km2(0, middle)[0])
        sentences.append(
            f"The middle lies at {label(north, 'NS')} {label(east, 'EW')}, where a pixel is {side:.1f} km."
        )
    if stack.times is not None and stack.times.dtype.kind == "M":
        first, last = (text.replace("T", " ") for text in np.datetime_as_string(stack.times[[0, -1]], "m"))
        sentences.append(f"The frames run from {first} to {last}.")
    return " ".join(sentences)
