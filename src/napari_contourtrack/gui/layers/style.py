"""How our layers look, and how they are told from the user's."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from napari.layers import Layer, Shapes
from napari.utils.colormaps import Colormap, CyclicLabelColormap

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import placement
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.model.legend import PALETTE

# Keys of a layer's metadata.
ROLE = "contourtrack_role"  # of an output: "labels", "uncertainty", ...
RENDERING = "contourtrack_rendering"  # what an output shows; on an image, saved work to go on with
PRESET = "contourtrack_preset"  # of a sample
FOLLOWS = "contourtrack_follows"  # of a drawing layer of ours, which moves with its image: that image's name
EXAMPLES = "contourtrack_examples"  # of a layer that holds training shapes, and no outlines to track
IN_USE = "contourtrack_in_use"  # of a tool's layer that the user has worked in, and that no new output displaces
LEGEND = "contourtrack_legend"  # of a segmentation: the names and colours in its file

NO_OBJECT = "#8c96a0"  # of a shape that belongs to none

_LONGEST_CYCLE = 6000  # of a Labels layer's colours: more than the objects that a frame may hold


def is_ours(layer: Layer) -> bool:
    return ROLE in layer.metadata or FOLLOWS in layer.metadata


def colour(document: Document, obj: int, hidden: Collection[int] = ()) -> str:
    return "transparent" if obj in hidden else document.shown_legend.colour(obj)


def edge_colours(document: Document, objects: Iterable[int], hidden: Collection[int] = ()) -> list[str]:
    """Of shapes, where 0 stands for no object."""
    return [colour(document, obj, hidden) if obj else NO_OBJECT for obj in objects]


def label_colours(document: Document, hidden: Collection[int] = ()) -> CyclicLabelColormap:
    """The shortest cycle that gives each object its colour, and a number that is painted next its usual one.

    A direct colormap would hold the window for seconds, while napari compiles it.
    """
    wanted = {obj: colour(document, obj, hidden) for obj in document.objects}
    painted_next = max(wanted, default=0) + 1
    wanted[painted_next] = document.legend.colour(painted_next)
    for length in range(len(PALETTE), _LONGEST_CYCLE + 1, len(PALETTE)):
        cycle: dict[int, str] = {}
        if all(cycle.setdefault((obj - 1) % length, shade) == shade for obj, shade in wanted.items()):
            break
    colours = [cycle.get(place, PALETTE[place % len(PALETTE)]) for place in range(length)]
    return CyclicLabelColormap(colors=["transparent", *colours])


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
