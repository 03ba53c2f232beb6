"""How our layers look, and how they are told from the user's."""

from typing import Any

import numpy as np
from napari.layers import Layer, Shapes
from napari.utils.colormaps import Colormap, CyclicLabelColormap

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import placement

# Keys of a layer's metadata.
ROLE = "contourtrack_role"  # of an output: "labels", "uncertainty", ...
DRAFT = "contourtrack_draft"  # what an output shows; on an image, saved work to go on with
PRESET = "contourtrack_preset"  # of a sample
FOLLOWS = "contourtrack_follows"  # of a drawing layer of ours, which moves with its image: that image's name

# Clear on grey images and in both themes. Yellow and orange are left to the uncertainty.
_PALETTE = (
    "#00b4e6", "#e64bc8", "#2ebd59", "#8c78ff", "#f0506e", "#14c8aa",
    "#3c78f0", "#96be28", "#b45ae6", "#ff8cb4", "#468c8c", "#aa785a",
)  # fmt: skip


def colour(obj: int) -> str:
    return _PALETTE[(obj - 1) % len(_PALETTE)]


def label_colours() -> CyclicLabelColormap:
    return CyclicLabelColormap(colors=["transparent", *_PALETTE])


def overlay_colours() -> Colormap:
    """Clear where the value is small, so that the image shows through."""
    colours = [(1, 0.85, 0, 0), (1, 0.85, 0, 0), (1, 0.75, 0, 0.5), (1, 0.4, 0, 0.85)]
    return Colormap(colors=colours, controls=[0, 0.1, 0.5, 1], name="doubt")


def line_width(frame_shape: tuple[int, ...]) -> float:
    """About two pixels of the screen, when the frame fills the canvas."""
    return max(frame_shape) / 320


def empty_shapes(image: Layer, layout: Layout, **arguments: Any) -> Shapes:
    """A Shapes layer of unfilled outlines that lies on `image`."""
    # An empty one would hold the window for seconds, while napari compiles what it does not need with bermuda.
    layer = Shapes(
        [layout.to_layer(0, np.eye(3)[:, :2])],
        shape_type="polygon",
        face_color="transparent",
        opacity=1.0,
        **placement(image),
        **arguments,
    )
    layer.remove([0])
    layer.current_edge_width = line_width(layout.frame_shape)
    return layer
