"""The particles' way from one frame to the next, in continuous time."""

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.flow import pulled
from napari_contourtrack.levelset.band import redistanced
from napari_contourtrack.levelset.pose import similarity
from napari_contourtrack.levelset.stochastic import Noise, diffused
from napari_contourtrack.levelset.warp import warped
from napari_contourtrack.methods.level_set_base.estimate import mean_of
from napari_contourtrack.methods.level_set_base.motion import Motion
from napari_contourtrack.methods.level_set_flow.settings import FlowSettings
from napari_contourtrack.model.outline import Outline, zero_level

_STEPS = 2  # draws of the Brownian motion per frame; stability is the evolution's own care


def trajectory(
    level_sets: np.ndarray,
    settings: FlowSettings,
    motion: Motion,
    force: np.ndarray,
    noise: Noise,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """The level sets at evenly spaced times, from the last frame to this one.

    With the carried drift all of them lie where the flow will have taken them by this frame, since
    that is where this frame's photometry applies.
    """
    shape, dt = motion.view.grid.shape, 1 / _STEPS
    shifts = rng.normal(0, motion.scatter, (len(level_sets), 2))
    pulls = motion.pull @ similarity(np.ones(len(shifts)), 0.0, shifts, np.zeros(2))
    flow = motion.prediction.flow if settings.drift == "carried" else None
    path = [redistanced(warped(level_sets, pulls, shape, flow))]
    for time in (dt * (np.arange(_STEPS) + 0.5)).tolist():
        level_sets, beta = path[-1], 0.5 if settings.drift == "photometric" else 1 - time
        if settings.drift == "blended":
            level_sets = warped(level_sets, np.eye(3), shape, -beta * dt * motion.transport.arriving(time))
        drift = 2 * (1 - beta) * settings.photometry * motion.size * force  # 1 − β is a half on average
        path.append(diffused(level_sets, drift, noise, dt, rng))
    return path


def outlines_between(
    path: list[np.ndarray], weights: np.ndarray, settings: FlowSettings, motion: Motion
) -> dict[float, Outline]:
    """The mean contour at times between the frames, by their offset from this one."""
    if motion.last.missing or not settings.between_frames:
        return {}
    means, outlines = [mean_of(level_sets, weights) for level_sets in path], {}
    for time in np.linspace(0, 1, settings.between_frames + 2)[1:-1].tolist():
        step, share = divmod(time * _STEPS, 1)
        mean = (1 - share) * means[int(step)] + share * means[int(step) + 1]
        if settings.drift == "carried":
            mean = pulled(mean, (1 - time) * motion.transport.arriving(time))
        outline = zero_level(Field(motion.view.grid.shifted(*(time - 1) * motion.last.velocity), mean))
        if outline is not None:
            outlines[time - 1] = outline
    return outlines
