"""The left ventricle's wall on short-axis slices, measured along rays from the middle of the cavity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.measures.shape import pixel_steps
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixel_indices
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack

LEVELS = ("basal", "mid", "apical")
_SIX = ("anterior", "anteroseptal", "inferoseptal", "inferior", "inferolateral", "anterolateral")
_FOUR = ("anterior", "septal", "inferior", "lateral")
# Each level's segments in their order, and how far from the septum towards the inferior wall the first one's middle is.
_SEGMENTS = {"basal": (_SIX, -90), "mid": (_SIX, -90), "apical": (_FOUR, -90)}
_ANGLES = (np.arange(120) + 0.5) * 3  # degrees, from the rows' axis towards that of the columns
_FINE = 0.25  # pixels
_OBLIQUE = 0.99  # the largest part of the slices' normal, if a scanner has planned them along a heart


@dataclass(frozen=True, eq=False)
class Rays:
    """Of one slice, at each of `_ANGLES`: the cavity's radius, and the wall's thickness or NaN."""

    radii: np.ndarray
    thickness: np.ndarray

    @property
    def midwall_length(self) -> float:
        points = (self.radii + np.nan_to_num(self.thickness) / 2) * np.exp(1j * np.radians(_ANGLES))
        spectrum = np.fft.fft(points)
        spectrum[9:-7] = 0  # the steps of pixels would lengthen it
        points = np.fft.ifft(spectrum)
        return float(np.abs(points - np.roll(points, 1)).sum())


@dataclass(frozen=True, eq=False)
class Wall:
    """At one time. `rays` and `levels` hold slices. `septum` is the direction of the right ventricle, if any."""

    rays: dict[int, Rays]
    levels: dict[str, list[int]]
    septum: float | None
    turn: int

    @classmethod
    def of(cls, project: Project, heart: Heart) -> Wall | None:
        """`project` is one volume. None if no slice has both the cavity and its wall."""
        ruler, shape = ruler_of(project.stack), project.shape[1:]
        rays, towards_right = {}, np.zeros(2)
        for index in project.frames:
            records = project.records[index]
            cavity, wall, right = (records[obj].outline if obj in records else None for obj in heart.parts)  # type: ignore[index]
            if cavity and wall and len(pixels := pixel_indices(cavity, shape)):
                middle = pixels.mean(axis=0)
                steps = pixel_steps(ruler, index, middle)
                rays[index] = _rays(cavity, wall, middle, steps)
                if right:
                    towards_right += _middle_of_arc((pixel_indices(right, shape) - middle) @ steps.T)
        if not rays:
            return None
        slices, widths = np.array(list(rays)), np.array([each.radii.mean() for each in rays.values()])
        to_apex = 1 if np.average(slices, weights=widths) <= slices.mean() else -1
        thirds = (3 * (np.arange(len(slices)) + 0.5) / len(slices)).astype(int)[::to_apex]
        levels = {level: slices[thirds == k].tolist() for k, level in enumerate(LEVELS)}
        septum = float(np.degrees(np.arctan2(*towards_right[::-1]))) if towards_right.any() else None
        return cls(rays, levels, septum, _turn(project.stack, to_apex))

    def thickness(self, level: str) -> float:
        return _mean([self.rays[index].thickness for index in self.levels[level]])

    def ratios(self, later: Wall, level: str) -> list[float]:
        """Its mid-wall length, radius and thickness then against now, on the level's slices that both times have."""
        shared = [index for index in self.levels[level] if index in later.rays]
        sizes = [
            [_mean([getattr(wall.rays[index], name) for index in shared]) for wall in (later, self)]
            for name in ("midwall_length", "radii", "thickness")
        ]
        return [then / now if now else np.nan for then, now in sizes]

    def segments(self) -> dict[str, float]:
        """The mean thickness in the AHA's segments 1 to 16 (Cerqueira et al. 2002). None without a septum."""
        if self.septum is None:
            return {}
        found: dict[str, float] = {}
        for level, (names, first) in _SEGMENTS.items():
            width = 360 / len(names)
            around = ((_ANGLES - self.septum) * self.turn - first + width / 2) % 360 // width
            for k, name in enumerate(names):
                found[f"{len(found) + 1} {level} {name}"] = _mean(
                    [self.rays[index].thickness[around == k] for index in self.levels[level]]
                )
        return found


def _rays(cavity: Outline, wall: Outline, middle: np.ndarray, steps: np.ndarray) -> Rays:
    box = (bounds(cavity) | bounds(wall)).grown(1)
    grid = Grid(box.top, box.left, _FINE, (int(box.shape[0] / _FINE), int(box.shape[1] / _FINE)))
    sizes = np.linalg.norm(steps, axis=0)
    step = _FINE * sizes.min() / 2
    radii = np.arange(step / 2, np.hypot(*(box.shape * sizes)), step)
    directions = np.column_stack([np.cos(np.radians(_ANGLES)), np.sin(np.radians(_ANGLES))]) @ np.linalg.inv(steps).T
    samples = np.rint(grid.from_frame(middle + radii[:, None, None] * directions)).astype(int)
    rows, columns = np.moveaxis(np.clip(samples, 0, np.subtract(grid.shape, 1)), -1, 0)
    inner, thickness = (mask_on(outline, grid)[rows, columns].sum(axis=0) * step for outline in (cavity, wall))
    return Rays(inner, np.where(thickness > 0, thickness, np.nan))


def _middle_of_arc(offsets: np.ndarray) -> np.ndarray:
    """Half-way between the two places where the right ventricle joins the wall, weighed by the arc's width."""
    degrees = np.radians(np.unique(np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0])) // 3) * 3 + 1.5)
    return np.array([np.cos(degrees).sum(), np.sin(degrees).sum()])


def _turn(stack: Stack, to_apex: int) -> int:
    """1 if the slices are shown as seen from the apex, where the inferior wall lies anticlockwise of the septum.

    That is the custom. Only the matrix of an oblique scan is believed, since many files have a made-up one.
    """
    if stack.geometry.affine is None:
        return 1
    across, down, right = stack.geometry.affine[:3, :3].T
    towards_viewer = np.cross(down, right)
    if np.abs(towards_viewer).max() > _OBLIQUE * np.linalg.norm(towards_viewer):
        return 1
    return 1 if to_apex * across @ towards_viewer > 0 else -1


def _mean(parts: list[np.ndarray]) -> float:
    values = np.concatenate([np.ravel(each) for each in parts] or [np.empty(0)])
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan
