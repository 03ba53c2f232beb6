"""The network as evidence for weighing particles, which no proposal has used."""

from napari_contourtrack.cues.cue import WeighedCues
from napari_contourtrack.cues.network import NetworkCue
from napari_contourtrack.methods.protocol import SpanInputs


def network_evidence(weight: float, inputs: SpanInputs) -> WeighedCues:
    """All zeros, at no cost, if `weight` is 0 or the curve is open."""
    if not weight or not inputs.start.outline.closed:
        return WeighedCues()
    cue = NetworkCue(inputs.start, inputs.goal, inputs.ends[1], inputs.traits.slices, members=1, learnt=inputs.network)
    return WeighedCues(network=(weight, cue))
