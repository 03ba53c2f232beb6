"""Give a stack its pixel size and its steps, and keep the layers that lie on it in place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from napari.layers import Image, Labels, Layer

from napari_contourtrack.axes.placement import mean_interval
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.tracking import follow_new_scale
from napari_contourtrack.gui.layers import calibration, style, viewing
from napari_contourtrack.gui.layers.calibration import UNKNOWN, Step
from napari_contourtrack.gui.layers.segmentations import looks_like_labels
from napari_contourtrack.gui.layers.source import pixels_of
from napari_contourtrack.gui.layers.transforms import between
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.geometry import Kind


def steps_of(opened: OpenDocument) -> dict[int, Step]:
    """By the image's axis, counted from the end. A file's times count, also where the layer goes by frames."""
    image, layout, stack = opened.image, opened.layout, opened.described_stack()
    along = layout.axes[0] if layout.time is None else layout.time
    steps = {axis - image.ndim: calibration.step_of(image, axis) for axis in {*layout.axes, along}}
    interval = mean_interval(stack)
    if steps[along - image.ndim] == UNKNOWN and interval is not None:
        steps[along - image.ndim] = Step(interval, "s")
    return steps


def calibrate(session: Session, steps: Mapping[int, Step]) -> None:
    current, voxel, viewer = session.required(), session.voxel, session.viewer
    for layer in _lying_on(session, current.image):
        calibration.set_steps(layer, steps)
    viewing.fit_sliders(viewer.dims, current.image)
    session.selection.go_to(current.layout, voxel[0], voxel[1:])
    viewing.fit_view(viewer, current.image)
    session.revised.emit()
    follow_new_scale(session, "The tables and exports now have the new scale.")


def offer_scale_in_file(session: Session) -> Note | None:
    image = session.selection.image
    if image is None or not (steps := calibration.steps_in_file(image)):
        return None
    size = f"pixel size of {steps[-1]}" if -1 in steps else "step between frames"
    offers = {"Use the file's scale": partial(calibrate, steps=steps)}
    return Note(f"napari has opened {image.name!r} without its {size}. {next_step(session).text}", "warning", offers)


def answer_new_layers(session: Session, new: Sequence[Layer]) -> None:
    """Make up for what files do not say, or what napari's own reader drops."""
    images = session.selection.images()
    for image in images:
        if image in new and image.ndim > 3:
            _name_channels(image)
    for layer in (*session.selection.drawings(), *images):
        if isinstance(layer, Labels | Image) and (stack := _stack_under(session, layer, new)):
            point = session.viewer.dims.point
            calibration.lay_on(layer, stack)
            session.viewer.dims.point = point


def _name_channels(image: Image) -> None:
    """Or a hyperstack's channels would be taken for slices."""
    axes = calibration.axes_in_file(image) or ()
    is_unnamed = all(label.lstrip("-").isdigit() for label in image.axis_labels)
    if is_unnamed and any(axis.kind is Kind.CHANNEL for axis in axes):
        image.axis_labels = [axis.name for axis in axes]


def _stack_under(session: Session, masks: Layer, new: Sequence[Layer]) -> Image | None:
    """Segmenters write masks with no pixel size. Those belong on a calibrated stack of their shape, if all have one."""
    stacks = [x for x in session.selection.images() if x != masks and calibration.covers_frames_of(masks, x)]
    if not any(layer in new for layer in (masks, *stacks)) or not stacks or not calibration.is_uncalibrated(masks):
        return None
    if any(map(calibration.is_uncalibrated, stacks)):
        return None
    if isinstance(masks, Image) and not looks_like_labels(pixels_of(masks), masks.name):
        return None
    return session.selection.image if session.selection.image in stacks else stacks[-1]


def _lying_on(session: Session, image: Image) -> list[Layer]:
    """The image, and the user's layers on its pixels. Ours follow by themselves."""

    def is_on(layer: Layer) -> bool:
        fits = isinstance(layer, Labels | Image) and calibration.covers_frames_of(layer, image)
        matrix = between(layer, image, np.zeros(image.ndim))[-layer.ndim - 1 :]
        return fits and np.allclose(matrix, np.eye(layer.ndim + 1))

    found = [layer for layer in session.viewer.layers if not style.is_ours(layer) and is_on(layer)]
    drawings = (each.drawing for each in session.documents if each.image in found)
    return list(dict.fromkeys([*found, *(x for x in drawings if x is not None and not style.is_ours(x))]))
