"""What a pass hands on from each frame."""

from dataclasses import dataclass, field

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Extras
from napari_contourtrack.tracking.finishing.evidence import Evidence

SLOPE = 2.0  # log-odds per pixel of an outline's signed distance: about that of a tracker's own


@dataclass(frozen=True, eq=False)
class Detection:
    """What one tracker found of one object on one frame, coming from one direction.

    Attributes:
        confidence: The expected IoU of this detection alone. If nothing is found: that the object is truly not there.
        log_odds: The tracker's claim before any rival's; None if it found nothing.
        outline: The tracker's own curve, if it has one.
        crop: The stack's own values around the claim, so that nothing has to read them again.
        gone: If nothing is found, there is a good reason: the object has ended, or is leaving the frame.
        parent: The object whose division this one came from; 0 for one that was drawn.
        failure: What the tracker raised, if it has failed on this frame.
        absent_since: As in `Record`.
    """

    obj: int
    frame: int
    direction: int
    evidence: Evidence
    confidence: float = 0.0
    log_odds: Field | None = None
    outline: Outline | None = None
    crop: Field | None = None
    gone: bool = False
    extras: Extras = field(default_factory=Extras)
    parent: int = 0
    failure: str | None = None
    absent_since: int | None = None
