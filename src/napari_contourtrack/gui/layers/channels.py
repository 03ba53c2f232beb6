"""The images that can be measured under a document's outlines."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from napari.layers import Image, Layer

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import lies_on, stack_from
from napari_contourtrack.measures.intensity import Channel
from napari_contourtrack.model.legend import single_line

_MOST_ON_SLIDER = 16  # a longer further slider runs through something other than channels
_COLOURS = "red", "green", "blue"


def tracked_channels(images: Sequence[Image], layout: Layout) -> dict[str, Channel]:
    """All together, and where there are several, each by the name of its layer."""
    data = stack_from(images, layout, None).along(layout.tracking_axis).data
    names = [
        name for image in images for name in ([f"{image.name} {x}" for x in _COLOURS] if image.rgb else [image.name])
    ]
    return {"": Channel(data)} | {single_line(name): Channel(data, k) for k, name in enumerate(names) if len(names) > 1}


def further_channels(
    layers: Iterable[Layer], tracked: Sequence[Image], layout: Layout
) -> dict[str, tuple[Image, Layout]]:
    """By name: the other layers on the same pixels, and the other places of the image's own further sliders."""
    image = tracked[0]
    others = [x for x in layers if isinstance(x, Image) and x not in tracked and style.ROLE not in x.metadata]
    found = {single_line(other.name): (other, layout) for other in others if lies_on(other, image)}
    for axis, own in layout.fixed:
        for index in range(layout.shape[axis]) if layout.shape[axis] <= _MOST_ON_SLIDER else ():
            if index != own:
                fixed = tuple((each, index if each == axis else place) for each, place in layout.fixed)
                found[single_line(f"{image.axis_labels[axis]} {index}")] = image, replace(layout, fixed=fixed)
    return found


def channel_of(image: Image, layout: Layout) -> Channel:
    return tracked_channels([image], layout)[""]
