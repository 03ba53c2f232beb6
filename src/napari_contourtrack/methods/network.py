"""The networks as evidence for weighing particles, which no proposal has used."""

from napari_contourtrack.cues.cue import Cue, WeighedCues
from napari_contourtrack.cues.network import NetworkCue
from napari_contourtrack.cues.sam.cue import SamCue
from napari_contourtrack.methods.protocol import SpanInputs


def network_evidence(weight: float, inputs: SpanInputs, sam2: float = 0) -> WeighedCues:
    """All zeros, at no cost, if the weights are 0 or the curve is open."""
    cue = None
    if weight and inputs.start.outline.closed:
        slices = inputs.traits.slices
        cue = NetworkCue(inputs.start, inputs.goal, inputs.ends[1], slices, members=1, learnt=inputs.network)
    return WeighedCues(network=(weight, cue), sam2=sam_evidence(sam2, inputs))


def sam_evidence(weight: float, inputs: SpanInputs) -> tuple[float, Cue | None]:
    """An entry of `WeighedCues`."""
    wanted = weight and inputs.start.outline.closed
    return weight, SamCue(inputs.keyframes, inputs.traits.filmed) if wanted else None
