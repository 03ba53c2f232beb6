"""One click in a sequence through time. The frames around it are mended as a block, just as slices are."""

from napari_contourtrack.methods.clicks import segment
from napari_contourtrack.model.click import Click
from napari_contourtrack.tracking.mending.in_volume import mend_in_volume
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.scope import uses_weights

_REACH = 7  # frames to either side. Further on, things have moved, and a change would be carried onto something else.


def mend_in_time(writer: Writer, click: Click, frames: range, pixels: Pixels) -> None:
    """`frames` reach to the keyframes on either side."""
    if writer.outline(click.frame):
        near = range(max(click.frame - _REACH, frames.start), min(click.frame + _REACH + 1, frames.stop))
        mend_in_volume(writer, click, near, pixels)
        return

    # The object was lost here. It is outlined anew, and followed through the frames on which it is missing.
    if uses_weights(writer.project):
        own = [each for each in writer.obeyed if (each.obj, each.frame) == (click.obj, click.frame)]
        outside = [(each.row, each.column) for each in own if not each.inside]
        image = pixels.frame(click.frame)
        found = segment(image, inside=[(click.row, click.column)], outside=outside, method=writer.project.method)
        writer.replace(click.frame, found)
    else:
        mend_in_volume(writer, click, range(click.frame, click.frame + 1), pixels)
    for direction in 1, -1:
        writer.track_on(click.frame, direction, frames)
