"""Choose the layers that are tracked together with the stack."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from napari.layers import Image

from napari_contourtrack.gui.layers.resampling import can_resample, resampling_steps
from napari_contourtrack.gui.layers.source import lies_on
from napari_contourtrack.gui.layers.transforms import placement
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError

_RESAMPLED = "contourtrack_resampled"  # in a layer's metadata: the id of the one that it was made from


def on_other_grids(session: Session) -> list[Image]:
    """The volumes that could become channels, and have not yet."""
    image = session.selection.image
    done = {layer.metadata.get(_RESAMPLED) for layer in session.selection.possible_channels()}
    return [x for x in session.selection.images() if image and x.unique_id not in done and can_resample(x, image)]


def choose(session: Session, layer: Image, wanted: bool = True) -> None:
    current = session.required()
    if wanted and not lies_on(layer, current.image):
        return _resample(session, layer)
    current.more_channels = [other for other in current.more_channels if other != layer] + [layer] * wanted
    session.say(
        Note(f"{layer.name!r} is {'a' if wanted else 'no'} channel of {current.name!r} when you next press Track.")
    )


def _resample(session: Session, layer: Image) -> None:
    session.require_idle()
    current, layers = session.required(), session.viewer.layers

    def take(report: np.ndarray) -> None:
        if session.current is not current:
            raise ContourTrackError(f"Another stack is in view now, so {layer.name!r} was not added. Try again.")
        look = {name: getattr(layer, name) for name in ("contrast_limits", "gamma", "colormap")}
        added = Image(
            report,
            name=f"{layer.name} resampled",
            visible=False,
            rgb=False,
            metadata={_RESAMPLED: layer.unique_id},
            **look,
            **placement(current.image),
        )
        active = layers.selection.active
        layers.insert(layers.index(current.channels[-1]) + 1, added)
        layers.selection.active = active
        if layer.source.path:
            current.inputs.add(Path(layer.source.path))
        choose(session, added)
        session.say(Note(f"{session.note.text} Show its layer to check that the two line up: they are not registered."))

    session.say(Note(""))
    session.runner.start(
        "Resampling", resampling_steps(layer, current.image), session.runner.after_shares(take), session.report
    )
