"""The path of a storm's centre through a span.

Particles try out paths of the place that the clouds seem to turn about, each with its own Kalman filter. They run some
frames ahead of the outline, so that a frame's centre is settled with hindsight, and yet each frame is read once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.tracking.domains.storms.clouds import values_at
from napari_contourtrack.tracking.domains.storms.first_centre import SHARPNESS, TAILS, FirstCentre, log_chance
from napari_contourtrack.tracking.domains.storms.motion import CENTRE, SEEN, Belief, Fix, flicker, news, smoothed
from napari_contourtrack.tracking.domains.storms.pattern import Pattern
from napari_contourtrack.tracking.domains.storms.resumption import Resumption
from napari_contourtrack.tracking.domains.storms.scale import StackScale, cloud_window_km, hours_apart, small_clouds

FRAMES_AHEAD = 16
_PARTICLES = 4000
_HINDSIGHT_H = 18.0  # after so long, too few paths are left to tell more about a fix
_FADED, _FADED_H = 0.25, 12.0  # a storm whose clouds wind less than this for so long has dissipated
_FARTHEST_KM = 1500.0  # from the particles' middle, which bounds the part of a frame that is read
_GAP = 2.5  # of the usual step: frames that seem so far apart have a gap between them
_STEPS_REMEMBERED = 9
_UNTOLD_H = 1.0  # the step, until two frames have shown clouds


@dataclass(frozen=True, eq=False)
class Paths:
    """One per row: the filter's mean, the places tried on the last frames, and the log-chance of reaching the goal."""

    means: np.ndarray
    places: np.ndarray
    promise: np.ndarray


@dataclass(frozen=True, eq=False)
class Search:
    """The particles, on the last frame that they have seen.

    Attributes:
        belief: Their common covariance, with their mean.
        fixes: One for each frame that the outline has yet to reach.
        clouds, steps: Where the stack has no times: the last small clouds, and the hours that the last steps took.
    """

    frame: int
    cloud: Cloud[Paths]
    belief: Belief
    fixes: tuple[Fix, ...]
    pattern: Pattern
    clouds: Field | None = None
    steps: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class CentreState:
    """
    Attributes:
        settled: It has taken in the fixes up to the outline's frame.
        search: None before the first step.
        faded_hours: For how long the storm has been faded, up to that frame.
    """

    settled: Belief
    search: Search | None = None
    faded_hours: float = 0.0

    @property
    def dissipated(self) -> bool:
        """Whether it has faded, and stays so on all frames ahead."""
        later = self.search.fixes if self.search else ()
        hours = self.faded_hours + sum(fix.hours for fix in later)
        return self.faded_hours > 0 and hours >= _FADED_H and all(fix.faded for fix in later)


class CentreFinder:
    def __init__(
        self,
        start: Keyframe,
        goal: Keyframe | None,
        frames: range,
        scale: StackScale,
        resumed: Resumption | None = None,
    ) -> None:
        self._first = FirstCentre.resumed(start, resumed) if resumed else FirstCentre.of(start, scale)
        self._frames, self._scale, self._resumed = frames, scale, resumed
        self.clouds = self._first.clouds
        self.first = self._first.centre
        self.goal = FirstCentre.of(goal, scale).centre if goal else None
        self._first_clouds = self._small_clouds(start.frame, self._first.belief)

    def start(self) -> CentreState:
        return CentreState(self._first.belief, faded_hours=self._resumed.faded_hours if self._resumed else 0.0)

    def resumption(self, state: CentreState) -> Resumption:
        """On the span's last frame. The particles become one belief, as wide as all of them."""
        assert state.search is not None
        clouds, search = self.clouds, state.search
        apart = search.cloud.particles.means - search.belief.mean
        spread = np.einsum("p,pia,pja->ij", search.cloud.weights, apart, apart) / 2
        belief = replace(search.belief, covariance=search.belief.covariance + spread)
        return Resumption(belief, search.pattern, clouds.pixel_km, clouds.cold_is_high, state.faded_hours)

    def step(self, state: CentreState, frame: Frame, rng: np.random.Generator) -> tuple[CentreState, Centre, float]:
        """The centre on the span's next frame, and the hours since the last."""
        search, settled = state.search, state.settled
        if search is None:
            search = self._begun(rng)
            settled = search.belief
        wanted = range(search.frame + self._frames.step, self._frames.stop, self._frames.step)
        for index in wanted[: FRAMES_AHEAD - len(search.fixes)]:
            search = self._advanced(search, frame.sibling(index), rng)
        fix, *later = search.fixes
        settled = fix.applied_to(settled)
        place, variance = smoothed(settled, later + self._arrival(search)).expects(CENTRE)
        # The particles' spread counts as far as the frames beside this one cannot smooth it away.
        variance += fix.spread * max(news(fix.hours) ** 2, 1 - fix.seen)
        centre = Centre.of(place / self.clouds.pixel_km, variance / self.clouds.pixel_km.prod())
        faded_hours = state.faded_hours + fix.hours if fix.faded else 0.0
        return CentreState(settled, replace(search, fixes=tuple(later)), faded_hours), centre, fix.hours

    def _begun(self, rng: np.random.Generator) -> Search:
        drawn = self._first.drawn
        many = replace(drawn, mean=np.broadcast_to(drawn.mean, (_PARTICLES, 3, 2)))
        paths = Paths(many.mean, np.empty((_PARTICLES, 0, 2), np.float32), np.zeros(_PARTICLES))
        cloud, belief = Cloud.even(paths, _PARTICLES), many
        if not self._resumed:  # or else the belief has taken this frame in already
            variance = flicker(math.inf, drawn.offset_km)
            places = _tried(many, variance, rng)
            belief = many.given(SEEN, places, variance)
            scores = SHARPNESS * self._first.pattern.scores(self._first.signs, places)
            cloud = advance(cloud, lambda paths, _: (replace(paths, means=belief.mean), scores), rng)
        frame = self._frames.start - self._frames.step
        return Search(frame, cloud, _mean_of(cloud, belief), (), self._first.pattern, self._first_clouds)

    def _advanced(self, search: Search, frame: Frame, rng: np.random.Generator) -> Search:
        search, hours, gap = self._timed(search, frame)
        km, before = self.clouds.pixel_km, search.belief
        middle, doubt = before.after(hours, before.offset_km, gap).expects(SEEN)
        ahead, _ = replace(before, mean=search.cloud.particles.means).after(hours, before.offset_km).expects(SEEN)
        reach = np.minimum(4 * np.sqrt(doubt + search.cloud.weights @ np.square(ahead - middle)), _FARTHEST_KM)
        signs = self.clouds.centre_signs(frame, np.array([middle - reach, middle + reach]) / km)
        tried = ahead + math.sqrt(doubt) * rng.standard_t(TAILS, ahead.shape)
        chances = softmax(search.cloud.log_weights + SHARPNESS * search.pattern.scores(signs, tried))
        pattern = search.pattern.after(hours, signs, tried, chances)
        offset = pattern.offset_km
        variance = flicker(hours, offset)
        belief = before.after(hours, offset, gap).given(SEEN, middle, variance)
        arrival = self._arrival(replace(search, frame=frame.index, belief=belief))

        def move(paths: Paths, rng: np.random.Generator) -> tuple[Paths, np.ndarray]:
            expected = replace(before, mean=paths.means).after(hours, offset, gap)
            places = _tried(expected, variance, rng)
            after = expected.given(SEEN, places, variance)
            promise = _promise(after, arrival[0]) if arrival else paths.promise
            trail = np.concatenate([paths.places[:, -FRAMES_AHEAD:], places[:, None]], axis=1, dtype=np.float32)
            scores = SHARPNESS * news(hours) * pattern.scores(signs, places)
            return Paths(after.mean, trail, promise), scores + promise - paths.promise

        cloud = advance(search.cloud, move, rng)
        seen = float(cloud.weights @ values_at(signs.seen_around, cloud.particles.places[:, -1] / km))
        fix = Fix(hours, offset, middle, variance, guessed=gap, seen=seen, faded=pattern.winding < _FADED)
        fixes, belief = _revised((*search.fixes, fix), cloud), _mean_of(cloud, belief)
        return replace(search, frame=frame.index, cloud=cloud, belief=belief, fixes=fixes, pattern=pattern)

    def _timed(self, search: Search, frame: Frame) -> tuple[Search, float, bool]:
        """The hours from the search's frame to the next, and whether they are those of a gap of unknown length."""
        if (hours := self._scale.hours_between(search.frame, frame.index)) is not None:
            return search, hours, False

        def apart(other: Frame) -> tuple[float | None, Field]:
            now = self._small_clouds(other, search.belief)
            assert search.clouds is not None and now is not None
            return hours_apart(search.clouds.on(now.grid, 0), now.values, self.clouds.sample_km), now

        hours, now = apart(frame)
        if hours is None:
            return replace(search, clouds=now), _usual(search.steps), False
        steps = (*search.steps, hours)[-_STEPS_REMEMBERED:]
        if hours <= _GAP * (usual := _usual(steps)):
            return replace(search, clouds=now, steps=steps), usual, False
        after = frame.index + self._frames.step
        if after in self._frames and (apart(frame.sibling(after))[0] or hours) < hours:  # one frame is damaged
            return search, usual, False
        return replace(search, clouds=now, steps=steps), hours, True

    def _small_clouds(self, frame: Frame, belief: Belief) -> Field | None:
        if self._scale.hours is not None:
            return None
        grid = self.clouds.grid_around(belief.mean[:1] / self.clouds.pixel_km, cloud_window_km())
        return Field(grid, small_clouds(*self.clouds.coldness(frame, grid), self.clouds.sample_km))

    def _arrival(self, search: Search) -> list[Fix]:
        """The goal's centre, if there is one, as the fix after the search's frame."""
        if self.goal is None:
            return []
        km, end = self.clouds.pixel_km, self._frames.stop
        hours = self._scale.hours_between(search.frame, end)
        if hours is None:
            hours = abs(end - search.frame) * _usual(search.steps)
        variance = self.goal.variance * km.prod()
        return [Fix(hours, search.belief.offset_km, self.goal.point * km, variance, is_centre=True)]


def _usual(steps: tuple[float, ...]) -> float:
    return float(np.median(steps)) if steps else _UNTOLD_H


def _tried(belief: Belief, variance: float, rng: np.random.Generator) -> np.ndarray:
    """For each of the belief's means, a place where the clouds may seem to turn."""
    expected, doubt = belief.expects(SEEN)
    stretch = np.sqrt((doubt + variance) * TAILS / rng.chisquare(TAILS, (len(expected), 1)))
    return expected + stretch * rng.standard_normal(expected.shape)


def _promise(belief: Belief, goal: Fix) -> np.ndarray:
    expected, doubt = belief.after(goal.hours, goal.offset_km).expects(CENTRE)
    return log_chance(np.square(expected - goal.place).sum(axis=1) / (doubt + goal.variance))


def _mean_of(cloud: Cloud[Paths], belief: Belief) -> Belief:
    return replace(belief, mean=np.tensordot(cloud.weights, cloud.particles.means, 1))


def _revised(fixes: tuple[Fix, ...], cloud: Cloud[Paths]) -> tuple[Fix, ...]:
    """The recent fixes, as the paths that are left now have them."""
    weights, revised, age = cloud.weights, list(fixes), 0.0
    for back in range(1, len(fixes) + 1):
        places = cloud.particles.places[:, -back]
        place = weights @ places
        spread = float(weights @ np.square(places - place).mean(axis=1))
        revised[-back] = replace(fixes[-back], place=place, spread=spread)
        if (age := age + fixes[-back].hours) > _HINDSIGHT_H:
            break
    return tuple(revised)
