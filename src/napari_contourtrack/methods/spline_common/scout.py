"""The part of a step that comes before and after a method's own work: look ahead, and remember."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.cues.flow import optical_flow, pulled
from napari_contourtrack.methods.protocol import Brief, Keyframe
from napari_contourtrack.cues.histogram import Palette
from napari_contourtrack.cues.likeness import likeness
from napari_contourtrack.methods.spline_common.appearance import Example, colour_log_odds
from napari_contourtrack.methods.spline_common.lens import Lens, Sight, covered, grid_around, on_frame, on_grid
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.outline import zero_level
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import fit_spline, respread, simple_rings
from napari_contourtrack.spline.lines import read_at

SPACING = 5.0  # samples between control points
_INSET = 2.0  # samples within the outline at which its flow is read, clear of the background's
_COARSE=True
_RATE=0.1
_HIST=0.5
_KEYR=4
_LASTR=2
_RUN=0.5
_LASTW=1.5


@dataclass(frozen=True, eq=False)
class Trail:
    """The last frame on which the object was found. `spline` and `velocity` are in frame coordinates."""

    spline: Spline
    sight: Sight
    velocity: np.ndarray
    last: Example
    colours: np.ndarray


@dataclass(frozen=True, eq=False)
class Scene:
    """A new frame beside the last. Everything but `frame_shape` is in samples.

    Attributes:
        sight: The new frame, on a grid that has moved on with the object.
        origin: That grid before it moved. The last frame's `before`, `spline` and `inside` lie on it.
        flow: From `before` to the new frame, or None if no flow is wanted.
    """

    sight: Sight
    frame_shape: tuple[int, int]
    origin: Grid
    before: np.ndarray
    spline: Spline
    inside: np.ndarray
    flow: np.ndarray | None

    def carried(self, spline: Spline, curves: np.ndarray) -> np.ndarray:
        """Control points, of `spline`'s rings or of many such, moved with the image beside them."""
        if self.flow is None:
            return curves
        basis = spline.basis(1)
        return curves + read_at(self.flow, basis.positions(curves) - _INSET * spline.closed * basis.normals(curves))


@dataclass(frozen=True, eq=False)
class Scout:
    """`total` is the number of control points, or None to space them evenly whatever the length."""

    lens: Lens
    palette: Palette
    key: Example
    first: Trail
    total: int | None
    recency: float

    @classmethod
    def of(cls, brief: Brief, total: int | None, recency: float) -> Scout:
        drawn = fit_spline(brief.start.outline)
        grid = grid_around(drawn)
        lens = Lens.focused(brief.start.frame, drawn, grid)
        sight = lens.look(brief.start.frame, grid)
        key = Example.of(sight, covered(on_grid(drawn, grid), grid.shape))
        spline = respread(simple_rings(brief.start.outline), drawn.closed, SPACING * grid.step, total) or drawn
        palette = Palette.of(sight.looks[::2, ::2].reshape(-1, 3))
        return cls(lens, palette, key, Trail(spline, sight, np.zeros(2), key, key.histograms(palette)), total, recency)

    def approach(self, trail: Trail, frame: Frame, with_flow: bool) -> Scene:
        origin = grid_around(trail.spline, trail.sight.grid)
        lead = np.rint(trail.velocity / origin.step) * origin.step * with_flow
        sight = self.lens.look(frame, origin.shifted(*lead))
        before = Field(trail.sight.grid, trail.sight.pixels).on(origin)
        flow = None
        if with_flow:
            flow = optical_flow(_grey(before), _grey(sight.pixels), coarse=_COARSE)
            if not sight.seen.all():
                flow *= sight.seen[..., None]
        spline = on_grid(trail.spline, origin)
        return Scene(sight, frame.shape, origin, before, spline, covered(spline, origin.shape), flow)

    def regions(self, trail: Trail, scene: Scene, depth: np.ndarray) -> np.ndarray:
        """The log-odds, by looks alone, that a sample is inside. `depth` is the expected signed distance."""
        if not trail.spline.closed:
            return np.zeros(depth.shape, np.float32)
        looks, grid = scene.sight.looks, scene.sight.grid
        log_odds = _HIST * colour_log_odds(self.palette, self.first.colours*(1-_RUN) + _RUN*trail.colours, looks)
        log_odds += likeness(looks, self.key.aligned(grid, depth > 0), _KEYR)
        if self.recency:
            last = trail.last.marked.on(scene.origin, 0)
            recent = likeness(looks, last if scene.flow is None else pulled(last, -scene.flow), _LASTR)
            log_odds += self.recency * (_LASTW * recent - log_odds)
        return log_odds * scene.sight.seen

    def tidied(self, rings: list[np.ndarray], scene: Scene) -> Spline | None:
        """The spline of rings in samples, cut off at the frame's border. None if nothing is left."""
        if scene.spline.closed:
            low, high = scene.sight.grid.from_frame(np.array([(0, 0), scene.frame_shape]) - 0.5)
            rings = [ring.clip(low, high) for ring in rings]
        return respread(rings, scene.spline.closed, SPACING, self.total)

    def leave(self, trail: Trail, scene: Scene, spline: Spline) -> Trail:
        """Remember that the object was found at `spline`, in samples."""
        grid = scene.sight.grid
        last = Example.of(scene.sight, covered(spline, grid.shape))
        colours = trail.colours + _RATE * (last.histograms(self.palette) - trail.colours)
        velocity = np.subtract((grid.top, grid.left), (scene.origin.top, scene.origin.left))
        if scene.flow is not None and scene.inside.any():
            velocity = velocity + grid.step * np.median(scene.flow[scene.inside], axis=0)
        return Trail(on_frame(spline, grid), scene.sight, velocity, last, colours)

    def conceded(self, trail: Trail, kept: Field) -> Trail:
        outline = zero_level(kept)
        spline = outline and respread(simple_rings(outline), True, SPACING * kept.grid.step, self.total)
        if spline is None:
            return trail
        return replace(trail, spline=spline, last=Example.of(trail.sight, kept.on(trail.sight.grid) > 0))


def _grey(pixels: np.ndarray) -> np.ndarray:
    return cv2.transform(pixels, np.full((1, pixels.shape[2]), 1 / pixels.shape[2], np.float32))
