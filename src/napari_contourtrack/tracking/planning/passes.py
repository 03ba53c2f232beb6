"""A pass takes all spans that run the same way over the same frames, so that each frame is read once for them."""

from collections.abc import Iterable
from dataclasses import dataclass

from napari_contourtrack.tracking.planning.spans import DirectedSpan


@dataclass(frozen=True, eq=False)
class Pass:
    """
    Attributes:
        spans: In the order in which they begin.
        new_ids: For the objects that come to be on the way. No two passes share one, so their order is no matter.
    """

    number: int
    frames: range
    spans: tuple[DirectedSpan, ...]
    new_ids: range


def passes_of(spans: Iterable[DirectedSpan], first_new_id: int) -> list[Pass]:
    """Ordered so that the two passes over a span run together."""
    members: list[list[DirectedSpan]] = []
    reach: list[range] = []
    for span in sorted(spans, key=lambda span: (span.frames.step, span.frames.start * span.frames.step, span.obj)):
        step = span.frames.step
        if reach and reach[-1].step == step and span.frames.start in reach[-1]:
            members[-1].append(span)
            reach[-1] = range(reach[-1].start, step * max(step * reach[-1].stop, step * span.frames.stop), step)
        else:
            members.append([span])
            reach.append(span.frames)
    order = sorted(range(len(reach)), key=lambda k: min(reach[k][0], reach[k][-1]))
    # Spans that may divide all run forwards to the last frame, so they are in one pass, and it gets all new ids.
    ids = range(first_new_id, first_new_id + 2**31)
    return [
        Pass(number, reach[k], tuple(members[k]), ids if any(span.may_divide for span in members[k]) else range(0))
        for number, k in enumerate(order)
    ]
