"""`level-set-flow`: the stochastic level sets of Avenel, Mémin and Pérez (2009).

Particles follow `levelset.stochastic`, with a drift (22) of optical flow and photometry (25), and are weighed by their
histograms (7). As published, one Brownian motion moves the whole outline, σ₁ : σ₂ is 3 : 4, and the histograms are the
keyframe's.

Both forms depart from the paper here.

- φ is positive inside, so flow enters as −v·∇φ. The printed sign would move a disc backwards.
- (16) counts where (17) and (21) differ from it: (17) lacks a division by |∇φ|², and (21) has one too many. Each step
  is cut to the stability limits, since a fixed one is unstable at large σ.
- σ₁ and σ₂ are shares of √area. The paper's 3 and 4 pixels erase a small object, and hardly stir a large one.
- (26) is β = 1 − t/Δk. The printed β runs from −1 to 1, while the text wants flow early and photometry late.
- (23) is OpenCV's DIS flow, as a robust affine motion and a smoothed remainder. It is fast, and takes large shifts.
- (25) is divided by the sum of the two Bhattacharyya coefficients, and is limited to ±1. Otherwise an object of many
  colours gets almost no force.
- The histograms of (7) and (24) lie along the three main axes of the keyframe's colours, and the background is what
  lies near, since a stack may have any number of channels and any size.
"""

from napari_contourtrack.methods.level_set_flow.settings import PRESETS, FlowSettings
from napari_contourtrack.methods.level_set_flow.tracker import FlowTracker
from napari_contourtrack.methods.protocol import Method

METHOD = Method(
    summary="Level sets carried by optical flow, for objects with no fixed shape, which may split and merge.",
    settings=FlowSettings,
    presets=PRESETS,
    tracker=FlowTracker,
)
