"""The motion model of `adaptive`: optical flow carries the last outline onto the next frame."""

from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.batches import Staged
from napari_contourtrack.imaging.features import Features
from napari_contourtrack.imaging.flow import staged_flow
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.sampling import Sampling
from napari_contourtrack.methods.adaptive.occlusion import WholeObject
from napari_contourtrack.methods.adaptive.rules import Rule, Rules
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import FramePair, Prediction

_MOMENTUM = 0.6  # the share of the last velocity by which the grid moves before the flow is measured


def sampling_for(detail: int) -> Sampling:
    return Sampling(detail, margin=0.36, padding=3, spread=2.2, zoom=2.5)


def predict(
    last: OutlinedView, whole: WholeObject, frame: Frame, features: Features, sampling: Sampling, rules: Rules
) -> Staged[tuple[Prediction, WholeObject]]:
    window, size = last.window, whole.place.size * whole.visible**0.5
    if whole.hidden or window.empty:
        window, size = window | whole.window, whole.place.size
    origin = sampling.grid(window, size, last.grid)
    lead = _MOMENTUM * whole.velocity if Rule.MOMENTUM in rules else np.zeros(2)
    pair = FramePair.of(last, frame, features, origin, np.rint(lead / origin.step) * origin.step)
    flow = yield from staged_flow(pair.planes[0] + 0.5, pair.before[..., 0] + 0.5, coarse=True)
    prediction = Prediction.by_flow(pair, flow)

    velocity = whole.velocity if prediction.own_flow is None else (pair.lead - prediction.own_flow) * origin.step
    whole = whole.coasted(velocity, pair.jump, frame.shape)
    if whole.hidden or prediction.now.window.empty:
        share = 1 if prediction.now.window.empty else whole.hidden
        prediction = replace(prediction, place=prediction.place.towards(whole.place, share))
    return prediction, whole
