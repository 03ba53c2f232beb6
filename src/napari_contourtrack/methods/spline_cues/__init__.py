"""Affine motion, deformation along a map of cues, and a shape subspace (Shao, Porikli and Chellappa, JOSA A 2007).

As published, the velocity is the regression (10), edges alone weigh the poses, and the best pose is kept. Each line
takes its own maximum of four cues, and the outline is projected wholly on a fixed subspace. That regression holds only
for a few samples, real objects have strong edges within them, and a few shapes would freeze the outline: hence the
settings that add to it. These additions have no setting of their own.

- The poses' weighted mean is kept, since the best of a few particles jitters.
- Each shape of the template is posed and weighed by its fit, since a few shapes have no meaningful average.
- What the object's motion explains better than the camera's is foreground. That needs no still camera and no history.
- An edge that stays while the object crosses it belongs to something in front.
- Sure evidence beyond the lines starts a new part.

Both forms depart from the paper here.

- (4) runs forwards, which is how it is used.
- (13) is singular with fewer particles than intensities. It has a ridge, and is learnt from fresh poses.
- (17) would give the steadiest point no length. Lengths run from 1 to 1.5 times the shortest.
- (22) and (23) have a floor, or one missing edge would overrule every other cue. The magnitude saturates, and angles
  are wrapped for either polarity.
- (26) has one picture and one variance in place of layers, since it has only a few frames to learn from.
- (27) as printed favours the background. The boundary is taken to be where its complement falls.
- (29) averages the mean with the new shape, and not with the residue, as merging eigenspaces requires.
- (34) is singular with few points. The modes' variances regularise it, and outliers are weighed down.
- Landmarks at even steps do not correspond in users' shapes, so `priors.landmarks` matches them.
- The subspace holds only the main ring, since parts and holes come and go.
"""

from napari_contourtrack.methods.protocol import Method
from napari_contourtrack.methods.spline_cues.settings import PRESETS, CuesSettings
from napari_contourtrack.methods.spline_cues.tracker import CuesTracker
from napari_contourtrack.spline.fit import refit

METHOD = Method(
    "A B-spline that follows edges, motion, background and training shapes: for people and vehicles in clutter.",
    CuesSettings,
    PRESETS,
    CuesTracker,
    open_curves=True,
    refit=refit,
)
