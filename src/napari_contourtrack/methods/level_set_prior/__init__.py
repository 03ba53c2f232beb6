"""`level-set-prior`: the particle filter with a dynamic shape prior of Rathi, Vaswani and Tannenbaum (2007).

A particle is a pose, a level set Φ, and each channel's mean and variance inside and outside. A step predicts it from
the nearest training shapes, (8) to (11); moves its pose (13) and its contour (21) down the energy; and weighs it, (27)
and (28). As published, the shape is predicted from its two nearest neighbours alone, (20) acts both ways, and the
statistics are those last measured. Ours follow a tenth of each measurement inside, or a slow leak would become its own
prediction.

Both forms depart from the paper here. (5), (6) and PCA's alignment are explained in `priors`.

- (7) takes Gauss-Newton steps, with scale, since shapes come at any size.
- (11) and (19) have no fixed widths, since the printed ones assume values from 0 to 255.
- (13) also turns and scales. The paper allows that, though its experiments only shift.
- (16) as printed lacks H(Φ), so (17) is not its gradient. Φ̄ is the dearest part of a step, and is found once a frame.
- (21)'s forces are found once a frame, are cut off, and all multiply |∇Φ|, so that a step has a known reach.
- (27) is divided by the area, or one particle takes all the weight. It omits the length, which the descent has evened.
- (28) as printed has its first term twice. The second is that of Rathi, Dambreville and Tannenbaum: the distance to the
  last best shape. The statistics are weighed only once, in E_pf.
"""

from napari_contourtrack.methods.level_set_prior.settings import PRESETS, PriorSettings
from napari_contourtrack.methods.level_set_prior.tracker import PriorTracker
from napari_contourtrack.methods.protocol import Method

METHOD = Method(
    summary="Level sets held to your training shapes, for objects that deform in known ways or are partly hidden.",
    settings=PriorSettings,
    presets=PRESETS,
    tracker=PriorTracker,
)
