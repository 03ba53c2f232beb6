"""The part of a step that comes before and after a method's own work: look ahead, and remember."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.affine import IDENTITY, affine_of_flow, moved
from napari_contourtrack.cues.flow import pulled
from napari_contourtrack.cues.histogram import Palette
from napari_contourtrack.cues.likeness import likeness
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Keyframe, SpanInputs
from napari_contourtrack.methods.spline_common.appearance import Example, colour_log_odds
from napari_contourtrack.methods.spline_common.lens import (
    Lens,
    Sight,
    covered,
    grid_around,
    on_frame,
    on_grid,
    strongest,
)
from napari_contourtrack.methods.spline_common.scene import Scene, flow_between
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.outline import Outline, bounds, pixels_of, zero_level
from napari_contourtrack.model.window import Window
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import fit_spline, respread, simple_rings

SPACING = 5.0  # samples between control points
_ROUGH_REACH = 10  # samples
_FAINT = 0.3  # an outline misses an edge in that reach if what lies under it is less than this share as strong
_ROUGH = 0.25  # and it is rough if it does so along this share of its length
_KEY_STRIDE, _LAST_STRIDE = 4, 2  # samples between voters: the keyframe is the less well aligned
_COLOURS, _LAST = 0.5, 1.5  # weights beside the keyframe's vote


@dataclass(frozen=True, eq=False)
class Trail:
    """The last frame on which the object was found. `spline` and `velocity` are in frame coordinates."""

    spline: Spline
    sight: Sight
    velocity: np.ndarray
    last: Example


@dataclass(frozen=True, eq=False)
class Scout:
    """What is learnt from the keyframe.

    Attributes:
        colours: The histograms inside and outside.
        total: The number of control points, or None to space them evenly whatever the length.
        rough: The outline misses the edges near it, so neither its shape nor its rim is learnt from.
    """

    lens: Lens
    palette: Palette
    colours: np.ndarray
    key: Example
    first: Trail
    total: int | None
    adaptation: float
    rough: bool

    @classmethod
    def of(cls, inputs: SpanInputs, total: int | None, adaptation: float) -> Scout:
        outline = _within_frame(inputs.start)
        drawn = fit_spline(outline)
        grid = grid_around(drawn)
        lens = Lens.focused(inputs.start.frame, drawn, grid)
        sight = lens.look(inputs.start.frame, grid)
        inside = covered(on_grid(drawn, grid), grid.shape)
        missed = strongest(sight, drawn, 2) < _FAINT * strongest(sight, drawn, _ROUGH_REACH)
        rough = drawn.closed and bool(missed.mean() > _ROUGH)
        doubtful = np.zeros_like(inside)
        if rough:
            lens = Lens.focused(inputs.start.frame, drawn, grid, _ROUGH_REACH)
            sight, depth = lens.look(inputs.start.frame, grid), signed_distance(inside)
            doubtful = np.abs(depth) < min(_ROUGH_REACH, depth.max() / 2)
        key = Example.of(replace(sight, seen=sight.seen & ~doubtful), inside)
        spline = respread(simple_rings(outline), drawn.closed, SPACING * grid.step, total) or drawn
        palette = Palette.of(sight.looks[::2, ::2].reshape(-1, 3))
        first = Trail(spline, sight, np.zeros(2), key)
        return cls(lens, palette, key.histograms(palette), key, first, total, adaptation, rough)

    def approach(self, trail: Trail, frame: Frame, with_flow: bool) -> Scene:
        origin = grid_around(trail.spline, trail.sight.grid)
        lead = np.rint(trail.velocity / origin.step) * origin.step * with_flow
        sight = self.lens.look(frame, origin.shifted(*lead))
        before = Field(trail.sight.grid, trail.sight.pixels).on(origin)
        spline = on_grid(trail.spline, origin)
        inside = covered(spline, origin.shape)
        colours = colour_log_odds(self.palette, self.colours, sight.looks)
        if not with_flow:
            return Scene(sight, frame.shape, colours, origin, before, spline, inside, None, IDENTITY)
        flow = flow_between(before, sight)
        visible = inside & sight.seen & (colours > -1)  # what has come in front must not hold the object back
        enough = np.count_nonzero(visible) > np.count_nonzero(inside) / 8
        motion = affine_of_flow(flow, visible if enough else inside & sight.seen)
        return Scene(sight, frame.shape, colours, origin, before, spline, inside, flow, motion)

    def regions(self, trail: Trail, scene: Scene, weight: float) -> np.ndarray:
        """The log-odds, by looks alone, that a sample is inside, times `weight`."""
        sight = scene.sight
        if not (weight and scene.spline.closed):
            return np.zeros(sight.grid.shape, np.float32)
        key = self.key.aligned(sight.grid, covered(scene.expected(), sight.grid.shape))
        log_odds = _COLOURS * scene.colours + likeness(sight.looks, key, _KEY_STRIDE)
        if self.adaptation:
            last = trail.last.marked.on(scene.origin, 0)
            recent = likeness(sight.looks, last if scene.flow is None else pulled(last, -scene.flow), _LAST_STRIDE)
            log_odds += self.adaptation * (_LAST * recent - log_odds)
        return weight * log_odds * sight.seen

    def tidied(self, rings: list[np.ndarray], scene: Scene) -> Spline | None:
        """The spline of rings in samples, cut off at the frame's border. None if nothing is left."""
        if scene.spline.closed:
            low, high = scene.sight.grid.from_frame(np.array([(0, 0), scene.frame_shape]) - 0.5)
            rings = [ring.clip(low, high) for ring in rings]
        return respread(rings, scene.spline.closed, SPACING, self.total)

    def leave(self, scene: Scene, spline: Spline) -> Trail:
        """Remember that the object was found at `spline`, in samples."""
        grid, centre = scene.sight.grid, scene.spline.points.mean(axis=0, keepdims=True)
        velocity = (grid.to_frame(moved(centre, scene.motion)) - scene.origin.to_frame(centre))[0]
        last = Example.of(scene.sight, covered(spline, grid.shape))
        return Trail(on_frame(spline, grid), scene.sight, velocity, last)

    def conceded(self, trail: Trail, kept: Field) -> Trail:
        """The trail of what rivals have left. If they have left nothing, the object is sought where it was."""
        outline = zero_level(kept)
        spline = respread(simple_rings(outline), True, SPACING * kept.grid.step, self.total) if outline else None
        if spline is None:
            return trail
        return replace(trail, spline=spline, last=Example.of(trail.sight, kept.on(trail.sight.grid) > 0))


def _within_frame(key: Keyframe) -> Outline:
    """A region drawn far beyond the frame is cut to it, so that the scale suits what can be seen."""
    if not key.outline.closed or bounds(key.outline) & Window.whole(key.frame.shape).grown(2) == bounds(key.outline):
        return key.outline
    window, mask = pixels_of(key.outline, key.frame.shape)
    return zero_level(Field(Grid.over(window), mask - np.float32(0.5))) or key.outline
