"""The window and level with which the stack is shown, and with which clicks see it."""

from __future__ import annotations

import numpy as np
from napari.layers import Image

from napari_contourtrack.gui.layers.source import stack_from
from napari_contourtrack.gui.session import Session

_PIXELS = 300  # that the mouse moves to change the window e-fold, or the level by one window
_TAILS = 0.5, 99.5  # percentiles
_MOST_SAMPLES = 512  # along a frame's side


def images_in_view(session: Session) -> list[Image]:
    """The visible layers on the stack's pixels, from the bottom up. With none visible, the stack itself."""
    image, channels = session.selection.required_image(), session.selection.possible_channels()
    return [x for x in session.selection.images() if x.visible and (x == image or x in channels)] or [image]


def adjusted_image(session: Session) -> Image:
    return images_in_view(session)[-1]


def window_and_level(session: Session) -> tuple[float, float]:
    low, high = adjusted_image(session).contrast_limits
    return high - low, (low + high) / 2


def set_limits(session: Session, low: float, high: float) -> None:
    if not (np.isfinite([low, high]).all() and low < high):
        return
    image = adjusted_image(session)
    least, most = image.contrast_limits_range
    image.contrast_limits_range = min(least, low), max(most, high)
    image.contrast_limits = low, high


def set_window(session: Session, window: float, level: float) -> None:
    set_limits(session, level - window / 2, level + window / 2)


def drag(session: Session, right: float, down: float) -> None:
    """To the right the window widens, and downwards the picture darkens."""
    window, level = window_and_level(session)
    set_window(session, window * np.exp(right / _PIXELS), level + window * down / _PIXELS)


def fit_to_slice(session: Session, whole_range: bool) -> None:
    layout = session.required().layout
    frame = stack_from([adjusted_image(session)], layout, None).along(layout.tracking_axis).data[session.frame]
    stride = max(layout.frame_shape) // _MOST_SAMPLES + 1
    values = np.asarray(frame[::stride, ::stride], float)
    if (values := values[np.isfinite(values)]).size:
        set_limits(session, *np.percentile(values, (0, 100) if whole_range else _TAILS))
