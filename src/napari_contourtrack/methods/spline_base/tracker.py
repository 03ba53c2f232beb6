"""The parts of a step that come before and after a B-spline method's own work."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_contourtrack.cues.cue import Cue, Memories, WeighedCues
from napari_contourtrack.cues.histogram import HistogramCue
from napari_contourtrack.cues.likeness import KeyLikenessCue, LastLikenessCue
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.network import sam_evidence
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.methods.spline_base.geometry import (
    depth_in,
    detector_for,
    grid_around,
    on_frame,
    on_grid,
    strongest,
)
from napari_contourtrack.methods.spline_base.motion import LastFound, Motion
from napari_contourtrack.methods.spline_base.settings import SplineSettings
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline, bounds, zero_level
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import FramePair, Prediction
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import fit_spline, respread, simple_rings

SPACING = 5.0  # samples between control points
_REACH, _ROUGH_REACH = 2, 10  # samples within which a careful outline has its edge, and a rough one
_FAINT = 0.3  # an outline misses an edge in that reach if what lies under it is less than this share as strong
_ROUGH = 0.25  # and it is rough if it does so along this share of its length
_COLOURS, _LAST = 0.5, 1.5  # weights beside the keyframe's vote
_UNLIKE = -1.0  # the log-odds of a colour below which it is something else's


def vote_scale(examples: Examples) -> tuple[float, float, float]:
    """The three planes of a grey image say much the same, so each counts less."""
    return (1.0, 1.0, 1.0) if examples.features.colours == 3 else (0.7, 0.7, 0.7)


class SplineTracker:
    """
    Attributes:
        rough: The drawn outline misses the edges near it, so neither its shape nor its rim is learnt from.
        first: The drawn outline as a spline, in frame coordinates.
    """

    def __init__(self, settings: SplineSettings, inputs: SpanInputs) -> None:
        outline = _within_frame(inputs.start)
        drawn = fit_spline(outline)
        grid = grid_around(drawn)
        sampled = on_grid(drawn, grid)
        examples = Examples.outlined([inputs.start.frame.view(grid)], [depth_in(sampled, grid.shape)])
        key = examples.start
        self._detector = detector_for(key, sampled, _REACH)
        edges = self._detector.vectors(key.view, key.planes)
        missed = strongest(edges, sampled, _REACH) < _FAINT * strongest(edges, sampled, _ROUGH_REACH)
        self.rough = drawn.closed and bool(missed.mean() > _ROUGH)
        if self.rough:
            self._detector = detector_for(key, sampled, _ROUGH_REACH)
            sure = np.abs(key.distance) >= min(_ROUGH_REACH, key.distance.max() / 2)
            examples = replace(examples, views=(replace(key, view=replace(key.view, seen=key.seen & sure)),))

        self.features, self._key, self._total = examples.features, key, settings.control_points
        self.first = respread(simple_rings(outline), drawn.closed, SPACING * grid.step, self._total) or drawn
        self._colours, scale = HistogramCue(examples), vote_scale(examples)
        weight = settings.regions * drawn.closed  # an open curve has no inside
        self._cues = WeighedCues(
            colours=(weight * (1 - settings.adaptation) * _COLOURS, self._colours),
            keyframe=(weight * (1 - settings.adaptation), KeyLikenessCue(examples, scale)),
            last=(weight * settings.adaptation * _LAST, LastLikenessCue(scale)),
            sam2=sam_evidence(settings.sam2, inputs),
            **self.further_cues(examples),
        )

    def further_cues(self, examples: Examples) -> dict[str, tuple[float, Cue | None]]:
        return {}

    def on_keyframe(self) -> LastFound:
        edges = self._detector.vectors(self._key.view, self._key.planes)
        return LastFound(self.first, self._key, edges, np.zeros(2), self._cues.start())

    def motion(self, last: LastFound, frame: Frame, with_flow: bool) -> Motion:
        origin = grid_around(last.spline, last.view.grid)
        lead = np.rint(last.velocity / origin.step) * origin.step * with_flow
        motion = Motion.still(FramePair.of(last.view, frame, self.features, origin, lead), last.spline)
        if not with_flow:
            return motion
        unmoved = OutlinedView(motion.pair.view, motion.pair.planes, motion.pair.before[..., 3])
        return motion.measured(self._colours.of(unmoved) > _UNLIKE)

    def observe(self, last: LastFound, prediction: Prediction) -> tuple[Memories, np.ndarray, np.ndarray]:
        """The cues' memories, their log-odds that a sample is inside, and the edges."""
        now, (memories, regions) = prediction.now, self._cues.score(last.memories, prediction)
        return memories, regions * now.seen, self._detector.vectors(now.view, now.planes)

    def tidied(self, rings: list[np.ndarray], motion: Motion) -> Spline | None:
        """The spline of rings in samples, cut off at the frame's border. None if nothing is left."""
        if motion.spline.closed:
            low, high = motion.grid.from_frame(np.array([(0, 0), motion.pair.frame.shape]) - 0.5)
            rings = [ring.clip(low, high) for ring in rings]
        return respread(rings, motion.spline.closed, SPACING, self._total)

    def found(self, spline: Spline, motion: Motion, edges: np.ndarray, memories: Memories) -> LastFound:
        """Remember that the object was found at `spline`, in samples."""
        view = OutlinedView(motion.pair.view, motion.pair.planes, depth_in(spline, motion.grid.shape))
        return LastFound(on_frame(spline, motion.grid), view, edges, motion.velocity, self._cues.learn(memories, view))

    def conceded(self, last: LastFound, kept: Field) -> LastFound:
        """What rivals have left. If they have left nothing, the object is sought where it was."""
        outline = zero_level(kept)
        spline = respread(simple_rings(outline), True, SPACING * kept.grid.step, self._total) if outline else None
        if spline is None:
            return last
        return replace(
            last, spline=spline, view=replace(last.view, distance=signed_distance(kept.on(last.view.grid) > 0))
        )


def _within_frame(key: Keyframe) -> Outline:
    """A region drawn far beyond the frame is cut to it, so that the scale suits what can be seen."""
    if not key.outline.closed or bounds(key.outline) & Window.whole(key.frame.shape).grown(2) == bounds(key.outline):
        return key.outline
    return zero_level(Field(key.pixels.grid, key.pixels.values - np.float32(0.5))) or key.outline
