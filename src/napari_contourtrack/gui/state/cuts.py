"""What a new outline takes from those that were there."""

from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.tracking.inputs import as_drawn
from napari_contourtrack.tracking.planning.cuts import cuts


def cut_text(document: Document, key: Key, shape: tuple[int, int]) -> str:
    """A sentence, or nothing if the keyframe at `key` leaves the others as they are."""
    frame, new = key
    old = {obj: outline for (t, obj), outline in document.tracked_keyframes.items() if t == frame and outline}
    edits = {obj: outline for obj, outline in document.edits_on(frame).items() if outline}
    if len(old | edits) < 2:
        return ""
    drawn = {obj: outline for obj, outline in old.items() if (frame, obj) not in document.waiting}
    heart = document.options.heart if document.options.traits.cycle else None
    for obj, other, share in cuts(drawn | as_drawn(edits, shape) if edits else drawn, heart, shape):
        if other == new:
            return f"It covers {share:.0%} of {document.name(obj)}, which loses those pixels."
    return ""
